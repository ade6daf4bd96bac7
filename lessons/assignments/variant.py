"""A student's own plant, and measuring it without giving it away."""

from __future__ import annotations

import hmac
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

import systems
import vlab
from lessons.assignments.spec import Assignment, Hidden, Positive
from systems.entry import signal_of_kind
from systems.toml_tables import Table
from vlab.signals.grids import Grid

Settings = dict[str, float | str]


class Design(Table):
    """An experiment that a student asks for."""

    kind: Literal["multisine", "periodic-noise"] = "multisine"
    rms: Positive
    band_hz: tuple[float, float]
    period: Annotated[int, Field(ge=16, le=65_536)]
    grid: Grid
    realizations: Annotated[int, Field(ge=1, le=1000)]
    periods: Annotated[int, Field(ge=1, le=1000)]


def derived(secret: str, *labels: str) -> int:
    """128 bits that tell nothing of the secret, nor of what other labels give."""
    return int.from_bytes(hmac.digest(secret.encode(), json.dumps(labels).encode(), "sha256")[:16])


def _draw(hidden: Hidden, bits: int) -> float | str:
    # Plain arithmetic, so that no change in a library's generator can change a variant.
    share, sign = (bits >> 64) / 2**64, -1 if hidden.either_sign and bits & 1 else 1
    if hidden.one_of is not None:
        value = hidden.one_of[(bits >> 64) % len(hidden.one_of)]
        return value if isinstance(value, str) else sign * value
    assert hidden.between is not None
    low, high = hidden.between
    return sign * float(low * (high / low) ** share if hidden.log else low + (high - low) * share)


@dataclass(frozen=True)
class Variant:
    assignment: Assignment = field(repr=False)
    student: str
    settings: Settings = field(repr=False)
    secret: str = field(repr=False)

    @classmethod
    def drawn(cls, assignment: Assignment, student: str, secret: str) -> Variant:
        hidden = {
            name: _draw(how, derived(secret, assignment.name, student, "parameter", name))
            for name, how in assignment.plant.hidden.items()
        }
        return cls(assignment, student, assignment.plant.fixed | hidden, secret)

    def seed(self, *purpose: str) -> int:
        return derived(self.secret, self.assignment.name, self.student, *purpose)

    @cached_property
    def plant(self) -> systems.Plant:
        if (own := self.assignment.plant_file) is not None:
            return own.build(self.settings)
        return systems.create(str(self.assignment.plant.system), **self.settings)

    @contextmanager
    def running(self) -> Iterator[None]:
        """What an instructor's code raises becomes a refusal, so that no page shows the code."""
        try:
            yield
        except Exception as error:
            if self.assignment.plant_file is None or isinstance(error, vlab.VlabError):
                raise
            raise vlab.InputError(f"the plant fails: {type(error).__name__}: {error}") from None

    def measure(self, design: Design, label: str) -> vlab.Measurement:
        """Data for the student. It is built anew, so that nothing but the samples comes along."""
        signal = signal_for(self.assignment, design, self.seed("signal", label))
        if (own := self.assignment.plant_file) is not None:
            own.require_unchanged()
        try:
            with self.running():
                data = self.plant.measure(
                    signal, periods=design.periods, seed=self.seed("noise", label)
                )
        except vlab.VlabError:
            # The plant's own message might quote its parameters.
            raise vlab.InputError(
                "The plant did not settle into a steady state at this level. Try a lower one"
            ) from None
        output = self.assignment.plant.output
        return vlab.Measurement(
            u=data.u,
            y=data.y[:, :, [output]],
            r=data.r,
            fs_hz=data.fs_hz,
            excited=data.excited,
            inputs=data.inputs,
            outputs=(data.outputs[output],),
            source={"assignment": self.assignment.title, "design": design.model_dump(mode="json")},
        )


def stated_design(assignment: Assignment, **changes: Any) -> Design:
    stated = {name: assignment.design[name] for name in ("rms", "band_hz", "period", "grid")}
    return Design.model_validate({**stated, "realizations": 2, "periods": 2, **changes})


def signal_for(assignment: Assignment, design: Design, seed: int) -> vlab.PeriodicSignal:
    chosen = design.model_dump(exclude={"kind", "periods"})
    multisine = vlab.multisine(**assignment.design | chosen, seed=seed)
    signal = signal_of_kind(design.kind, multisine, 0, seed)
    assert isinstance(signal, vlab.PeriodicSignal)
    return signal


def price_s(assignment: Assignment, design: Design) -> float:
    """Refuses what is not allowed or not possible, so that it costs nothing."""
    if design.rms > assignment.budget.max_rms * (1 + 1e-9):
        raise vlab.InputError(f"The level may be at most {assignment.budget.max_rms:g} rms")
    lines = signal_for(assignment, design.model_copy(update={"realizations": 1}), 0).excited
    if np.size(lines) < 2:
        raise vlab.InputError("The band holds only one line: widen it, or lengthen the period")
    return assignment.cost_s(design.period, design.realizations, design.periods)
