"""What is known of a plant at one level, and the answers that follow from it.

The truth and the reference solution's measurement both take this form.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import vlab
from lessons.assignments.spec import Assignment, ChoiceQuestion, Modal, QuantityQuestion
from vlab.core.frozen import Complexes, Floats
from vlab.core.power import decibels, level_db, power
from vlab.core.words import counted

_NEAREST_LINES = 9
_VISIBLE = 0.2  # a pole and a zero that change no line by this share are spare orders, not a mode


@dataclass(frozen=True)
class Knowledge:
    frf: vlab.FrequencyResponse
    levels_db: dict[str, float | None]  # without noise
    orders: tuple[int, int]
    trusts_lines: bool  # if not, the fitted model smooths them

    @classmethod
    def of_truth(cls, truth: vlab.Truth, assignment: Assignment) -> Knowledge:
        at = assignment.plant.output
        response = truth.response[:, [at]]
        error = 0 if truth.standard_error is None else truth.standard_error[:, [at]]
        frf = vlab.FrequencyResponse(
            frequency_hz=truth.frequency_hz,
            response=response,
            noise_variance_of_mean=None,
            total_variance_of_mean=error**2 + 1e-10 * power(response),
            input_power=np.ones((len(response), 1)),
            realizations=1,
            fs_hz=assignment.design["fs_hz"],
            inputs=truth.inputs,
            outputs=(truth.outputs[at],),
            warnings=(),
        )
        levels = {
            name: getattr(truth.levels[at], f"{name}_db") for name in ("odd", "even", "total")
        }
        return cls(frf, levels, assignment.fit, trusts_lines=True)

    @classmethod
    def of_data(cls, data: vlab.Measurement, assignment: Assignment) -> Knowledge:
        analysis = vlab.analyze(data)
        found = analysis.levels[0]
        noise = 0 if found.noise_db is None else 10 ** (found.noise_db / 10)

        def without_noise(level: float | None) -> float | None:
            return None if level is None else level_db(max(10 ** (level / 10) - noise, noise / 10))

        levels = {n: without_noise(getattr(found, f"{n}_db")) for n in ("odd", "even", "total")}
        return cls(analysis.frf, levels, assignment.fit, trusts_lines=False)

    @cached_property
    def model(self) -> vlab.TransferFunction:
        return vlab.fit_transfer_function(self.frf, zeros=self.orders[0], poles=self.orders[1])

    def _modelled(self, frequency_hz: Floats) -> Complexes:
        s = 2j * np.pi * frequency_hz
        return np.asarray(
            np.polyval(self.model.numerator[0, 0], s) / np.polyval(self.model.denominator, s)
        )

    def response(self, frequency_hz: Floats) -> Complexes:
        """The model. For the truth, it is corrected by what it misses at the nearest lines."""
        if not self.trusts_lines:
            return self._modelled(frequency_hz)
        lines_hz = self.frf.frequency_hz
        misses = self.frf.response[:, 0, 0] / self._modelled(lines_hz)
        nearest = np.argsort(np.abs(lines_hz - frequency_hz[:, None]))[:, :_NEAREST_LINES]
        return np.asarray(self._modelled(frequency_hz) * misses[nearest].mean(axis=1))

    @property
    def _resonances(self) -> list[vlab.Mode]:
        return [each for each in self.model.modes if 0 < each.damping < 0.7]

    @cached_property
    def modes(self) -> list[vlab.Mode]:
        """The resonances that show in the band, from the lowest."""
        lines_hz, zeros = self.frf.frequency_hz, np.roots(self.model.numerator[0, 0])

        def shows(mode: vlab.Mode) -> bool:
            pole = 2 * np.pi * mode.frequency_hz * np.exp(1j * np.arccos(-mode.damping))
            to_zero = np.abs(zeros - pole).min(initial=np.inf)
            return bool(to_zero > _VISIBLE * np.abs(2j * np.pi * lines_hz - pole).min())

        inside = (m for m in self._resonances if lines_hz[0] <= m.frequency_hz <= lines_hz[-1])
        return sorted(filter(shows, inside), key=lambda each: each.frequency_hz)

    def mode(self, question: Modal) -> vlab.Mode:
        """The one that it names, or else the one nearest to the highest point of the response."""
        modes = self.modes if question.mode or question.near_hz else self._resonances
        if len(modes) < (question.mode or 1):
            found = (
                f"only {counted(len(modes), 'resonance')} in the band" if modes else "no resonance"
            )
            raise vlab.InputError(f"the plant has {found} with the orders of plant.fit")
        if question.mode:
            return modes[question.mode - 1]
        lines_hz = self.frf.frequency_hz
        near_hz = question.near_hz or lines_hz[np.argmax(np.abs(self.response(lines_hz)))]
        return min(modes, key=lambda each: abs(each.frequency_hz - near_hz))

    def _corner_hz(self) -> float:
        """Against the lowest line, as a model's static gain is a guess beyond the data."""
        grid_hz = np.geomspace(self.frf.frequency_hz[0], self.frf.frequency_hz[-1], 400)
        gain_db = decibels(power(self.response(grid_hz)))
        drop_db = gain_db[0] - gain_db
        if not (at := int(np.argmax(drop_db > 3))):
            raise vlab.InputError("the gain does not fall by 3 dB within the band")
        return float(np.interp(3, drop_db[at - 1 : at + 1], grid_hz[at - 1 : at + 1]))

    def level_db(self, name: str) -> float:
        if name == "largest":
            return max(self.level_db("odd"), self.level_db("even"))
        if (level := self.levels_db[name]) is None:
            raise vlab.InputError(f"this signal gives no {name} level")
        return level

    def quantity(self, question: QuantityQuestion) -> float:
        def at_frequency() -> complex:
            return complex(self.response(np.array([question.at_hz]))[0])

        ways: dict[str, Callable[[], float]] = {
            "resonance": lambda: self.mode(question).frequency_hz,
            "damping": lambda: self.mode(question).damping,
            "gain": lambda: level_db(abs(at_frequency()) ** 2),
            "phase": lambda: float(np.angle(at_frequency(), deg=True)),
            "corner": self._corner_hz,
            "distortion": lambda: self.level_db(question.level),
        }
        return float(ways[question.quantity]())


def margin(question: ChoiceQuestion, known: list[Knowledge]) -> float:
    """By how much the first option is the right one. Below 0, it is the second."""
    here = known[0]
    if question.choice == "spring":
        return 100 * (here.mode(question).frequency_hz / known[1].mode(question).frequency_hz - 1)
    if question.choice == "parity":
        return here.level_db("even") - here.level_db("odd")
    seen = [level for level in here.levels_db.values() if level is not None]
    return question.accuracy_db - max(seen)
