"""An assignment, as its TOML file states it."""

from __future__ import annotations

from collections.abc import Callable
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, StringConstraints, field_validator, model_validator

import vlab
from systems.catalog import CATALOG
from systems.entry import Entry
from systems.plant_file import PlantFile
from systems.toml_tables import Table, parse_toml
from vlab.signals.grids import Grid

READY = Path(__file__).with_name("ready")
# Without a file that `vlab app --plant` has added: a class could not keep it.
SYSTEMS = tuple(
    name
    for name, entry in CATALOG.items()
    if not name.endswith(".py") and len(entry.build({}).inputs) == 1
)
MAX_SAMPLES = 2_000_000  # that a budget may buy
MAX_FILE_BYTES = 200_000

Name = Annotated[str, StringConstraints(pattern=r"^[a-z0-9][a-z0-9_-]{0,39}$")]
Positive = Annotated[float, Field(gt=0, lt=1e100)]
_Text = Annotated[str, StringConstraints(max_length=10_000)]
_Order = Annotated[int, Field(ge=0, le=12)]
Quantity = Literal["resonance", "damping", "gain", "phase", "corner", "distortion"]
Choice = Literal["parity", "spring", "linear-enough"]
MODAL = ("resonance", "damping", "spring")
UNITS = {
    "resonance": "Hz",
    "damping": "",
    "gain": "dB",
    "phase": "degrees",
    "corner": "Hz",
    "distortion": "dB",
}
OPTIONS = {
    "parity": ("even", "odd"),
    "spring": ("hardening", "softening"),
    "linear-enough": ("yes", "no"),
}


class Hidden(Table):
    """How a parameter is drawn."""

    between: tuple[float, float] | None = None
    log: bool = False
    either_sign: bool = False
    one_of: Annotated[list[float | str], Field(min_length=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, given: object) -> object:
        return {"between": given} if isinstance(given, list) else given

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.between is None) == (self.one_of is None):
            raise ValueError("give either between = [low, high] or one_of = [...]")
        if self.between is not None and not self.between[0] < self.between[1]:
            raise ValueError("the range must run from low to high")
        if self.log and (self.between is None or self.between[0] <= 0):
            raise ValueError("log needs a range above 0; either_sign adds the negative values")
        return self


class Plant(Table):
    system: Literal[SYSTEMS] | None = None  # type: ignore[valid-type]
    file: Annotated[str, StringConstraints(pattern=r"^[^\x00]*\.py$", max_length=500)] | None = None
    output: Annotated[int, Field(ge=0)] = 0
    fit: tuple[_Order, _Order] | None = None
    fixed: dict[str, float | str] = {}
    hidden: Annotated[dict[str, Hidden], Field(min_length=1)]

    @field_validator("system", mode="before")
    @classmethod
    def _is_no_file(cls, given: object) -> object:
        if isinstance(given, str) and given.endswith(".py"):
            raise ValueError('name a plant of your own as file = "mine.py", without system')
        return given

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.system is None) == (self.file is None):
            raise ValueError('give either system, or file = "mine.py"')
        return self


class Signal(Table):
    """The input that the questions are about. What is left out is the system's usual one."""

    fs_hz: Positive | None = None
    period: Annotated[int, Field(ge=64, le=16_384)] | None = None
    band_hz: tuple[float, float] | None = None
    rms: Positive | None = None
    offset: float | None = None
    grid: Grid | None = None


class Budget(Table):
    time_s: Positive
    max_rms: Positive
    settle_s: Annotated[float, Field(ge=0)] = 0.0


class Late(Table):
    """Work is taken for `days` after the deadline, and each day costs a share of its points."""

    percent_per_day: Annotated[float, Field(ge=0, le=100)]
    days: Annotated[int, Field(ge=1, le=365)] = 7


class _Question(Table):
    name: Name
    points: Annotated[float, Field(gt=0, le=1000)] = 1
    text: _Text = ""


class _Graded(_Question):
    rms: Positive | None = None  # if not the signal's


class Modal(_Graded):
    """A question that may be about a mode. Unless it names one, that is the highest peak's."""

    mode: Annotated[int, Field(ge=1)] | None = None  # from the lowest in the band
    near_hz: Positive | None = None

    @property
    def is_about_a_mode(self) -> bool:
        subject = getattr(self, "quantity", None) or getattr(self, "choice", None)
        return subject in MODAL

    @model_validator(mode="after")
    def _one_mode(self) -> Self:
        if self.mode and self.near_hz:
            raise ValueError("give either mode or near_hz")
        if (self.mode or self.near_hz) and not self.is_about_a_mode:
            raise ValueError("mode and near_hz belong with resonance, damping and spring")
        return self


class QuantityQuestion(Modal):
    kind: Literal["quantity"]
    quantity: Quantity
    at_hz: Positive | None = None
    level: Literal["total", "odd", "even", "largest"] = "total"
    tolerance: Positive | None = None
    tolerance_percent: Positive | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.tolerance is None) == (self.tolerance_percent is None):
            raise ValueError("give either tolerance or tolerance_percent")
        if self.tolerance is None and UNITS[self.quantity] in ("dB", "degrees"):
            raise ValueError(f"give tolerance, in {UNITS[self.quantity]}, not tolerance_percent")
        if (self.quantity in ("gain", "phase")) != (self.at_hz is not None):
            raise ValueError("at_hz belongs with gain and phase, and they need it")
        return self


class ChoiceQuestion(Modal):
    kind: Literal["choice"]
    choice: Choice
    accuracy_db: Annotated[float, Field(lt=0)] = -30.0
    # Nearer than this to the boundary, both answers count: in dB, or in % for the spring.
    tolerance: Annotated[float, Field(ge=0)] = 0.0


class ModelQuestion(_Graded):
    kind: Literal["model"]
    tolerance: Positive = 1.0


class TextQuestion(_Question):
    kind: Literal["text"]
    text: Annotated[str, StringConstraints(min_length=1, max_length=10_000)]


Graded = QuantityQuestion | ChoiceQuestion | ModelQuestion
Question = Graded | TextQuestion


class Assignment(Table):
    version: Literal[1]
    name: Name
    title: Annotated[str, StringConstraints(min_length=1, max_length=200)]
    instructions: _Text = ""
    deadline: datetime | None = None
    late: Late | None = None
    plant: Plant
    signal: Signal = Signal()
    budget: Budget
    questions: Annotated[
        list[Annotated[Question, Field(discriminator="kind")]], Field(min_length=1, max_length=50)
    ]
    _plant_file: PlantFile | None = PrivateAttr(None)

    @field_validator("deadline", mode="before")
    @classmethod
    def _end_of_the_day(cls, given: object) -> object:
        return datetime.combine(given, time(23, 59, 59)) if type(given) is date else given

    @field_validator("deadline")
    @classmethod
    def _with_zone(cls, given: datetime | None) -> datetime | None:
        if given is not None and not 2000 <= given.year < 3000:
            raise ValueError("give a date such as 2027-03-01, or 2027-03-01T17:00:00+01:00")
        return given if given is None or given.tzinfo else given.astimezone()

    @classmethod
    def parse(
        cls,
        name: str,
        content: bytes,
        find_plant: Callable[[Assignment], PlantFile | None] = lambda assignment: None,
    ) -> Assignment:
        """A plant file is code. So it is never opened from here: the caller must vouch for it."""
        if len(content) > MAX_FILE_BYTES:
            raise vlab.InputError(f"{name} is too large for an assignment")
        assignment = parse_toml(name, content, cls)
        if assignment.plant.file is not None:
            assignment._plant_file = find_plant(assignment)
            if assignment._plant_file is None:
                raise vlab.InputError(
                    f"{name} names a plant file. That is code, so only the operator can bring it "
                    "in, with the commands vlab assignment check and vlab assignment release"
                )
        if faults := [f"{field}: {text}" for field, text in assignment._faults() if text]:
            raise vlab.InputError(f"{name} has mistakes. {'; '.join(faults)}")
        return assignment

    @property
    def plant_file(self) -> PlantFile | None:
        return self._plant_file

    def kept_plant(self) -> str | None:
        """What a class stores of the plant file, if there is one."""
        if self._plant_file is None:
            return None
        stated = {name: self.design[name] for name in ("fs_hz", "rms", "offset")}
        return self._plant_file.as_json(top_hz=self.design["band_hz"][1], **stated)

    @property
    def entry(self) -> Entry:
        return self._plant_file.entry if self._plant_file else CATALOG[str(self.plant.system)]

    @property
    def design(self) -> dict[str, Any]:
        """The arguments of `vlab.multisine` for the stated input."""
        usual = {name: getattr(self.entry.defaults, name) for name in Signal.model_fields}
        return usual | self.signal.model_dump(exclude_none=True)

    @property
    def fit(self) -> tuple[int, int]:
        return self.plant.fit or self.entry.defaults.fit

    @property
    def graded(self) -> list[Graded]:
        return [each for each in self.questions if not isinstance(each, TextQuestion)]

    def rms_of(self, question: Graded) -> float:
        return float(question.rms or self.design["rms"])

    def levels_for(self, question: Graded) -> list[float]:
        """The rms values at which the plant must be known. A spring takes a lower one too."""
        compares = isinstance(question, ChoiceQuestion) and question.choice == "spring"
        return [self.rms_of(question) / each for each in ((1, 3) if compares else (1,))]

    def cost_s(self, period: int, realizations: int, periods: int) -> float:
        return realizations * (
            self.budget.settle_s + periods * period / float(self.design["fs_hz"])
        )

    def _faults(self) -> list[tuple[str, str | None]]:
        """What the fields cannot tell one by one."""
        faults = [*self._plant_faults(), ("signal", _refusal(vlab.multisine, **self.design))]
        if faults[-1][1]:
            return faults
        if self.budget.time_s * self.design["fs_hz"] > MAX_SAMPLES:
            faults.append(("budget.time_s", f"it buys more than {MAX_SAMPLES:,} samples"))
        levels = {rms for each in self.graded for rms in self.levels_for(each)}
        if (least := self.cost_s(self.design["period"], 2 * len(levels), 2)) > self.budget.time_s:
            faults.append(("budget.time_s", f"the questions need at least {least:.3g} s"))
        if self.design["rms"] > self.budget.max_rms:
            faults.append(("budget.max_rms", f"it is under the signal's {self.design['rms']:g}"))
        names = [each.name for each in self.questions]
        for at, question in enumerate(self.questions):
            twice = f"{question.name} is used twice" if question.name in names[:at] else None
            faults += [(f"questions.{at}.name", twice)]
            if not isinstance(question, TextQuestion):
                faults += [(f"questions.{at}.{n}", text) for n, text in self._misfits(question)]
        return faults

    def _plant_faults(self) -> list[tuple[str, str | None]]:
        if self._plant_file and not self.entry.settings:
            way_out = "def plant(mass=1.0, damping=0.2): return systems.Ode(...)"
            return [
                ("plant.file", f"make plant a function of what is to be hidden, as in {way_out}")
            ]
        faults = [("plant.fixed", _refusal(self.entry.build, self.plant.fixed))]
        if len(self.entry.build({}).inputs) != 1:
            faults.append(("plant.file", "the plant must have one input"))
        if self.plant.output >= (outputs := len(self.entry.build({}).outputs)):
            faults.append(("plant.output", f"the system has {outputs}, counted from 0"))
        for name, hidden in self.plant.hidden.items():
            values: list[float | str] = [*(hidden.one_of or hidden.between or ())]
            if hidden.either_sign:
                values += [-each for each in values if isinstance(each, float)]
            refusals = (_refusal(self.entry.build, {name: value}) for value in values)
            both = "it is fixed as well" if name in self.plant.fixed else None
            faults.append((f"plant.hidden.{name}", both or next(filter(None, refusals), None)))
        return faults

    def _misfits(self, question: Graded) -> list[tuple[str, str]]:
        found, (low, high) = [], self.design["band_hz"]
        if (question.rms or 0) > self.budget.max_rms:
            found.append(("rms", "it is over budget.max_rms"))
        if isinstance(question, QuantityQuestion) and question.at_hz is not None:
            low = max(low, self.design["fs_hz"] / self.design["period"])
            if not low <= question.at_hz <= high:
                found.append(("at_hz", f"it is outside the lines, {low:g} to {high:g} Hz"))
        if isinstance(question, Modal):
            if question.near_hz and not low <= question.near_hz <= high:
                found.append(("near_hz", f"it is outside the band, {low:g} to {high:g} Hz"))
            if question.mode and 2 * question.mode > self.fit[1]:
                found.append(("mode", f"it needs {2 * question.mode} or more poles in plant.fit"))
        asked = question.model_dump()
        if self.design["grid"] not in ("odd-random", "odd-log") and (
            asked.get("choice") == "parity" or asked.get("level", "total") != "total"
        ):
            found.append(("kind", "odd and even levels need signal.grid odd-random or odd-log"))
        return found


def _refusal(function: Any, *positional: object, **named: object) -> str | None:
    try:
        function(*positional, **named)
    except vlab.InputError as error:
        return str(error)
    return None


def first_editions() -> dict[str, Path]:
    """Of the ready assignments. Classes that were released with them still name them."""
    return {f"{path.stem}-1": path for path in (READY / "first").glob("*.toml")}


def plant_beside(file: str) -> Callable[[Assignment], PlantFile]:
    """For `Assignment.parse`, if the operator has named `file`."""
    return lambda assignment: PlantFile.read(Path(file).parent / str(assignment.plant.file))


def source_of(name: str) -> bytes:
    """A file, or one of the ready assignments."""
    ready = {path.stem: path for path in READY.glob("*.toml")}
    try:
        return (ready | first_editions()).get(name, Path(name)).read_bytes()
    except OSError as error:
        raise vlab.InputError(
            f"{name} cannot be read: {error.strerror}. The ready assignments are "
            f"{', '.join(sorted(ready))}"
        ) from None


def now() -> datetime:
    return datetime.now(UTC)


def as_moment(moment: datetime) -> str:
    return moment.strftime("%Y-%m-%d %H:%M UTC%z").removesuffix("+0000")
