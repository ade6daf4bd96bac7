"""A SPICE netlist as a plant, simulated by ngspice."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

import vlab
from systems.plants.circuit.analyses import POINTS_PER_STEP, Bench, Waiting
from systems.plants.circuit.netlist import GROUND, Netlist, ReadName, locate
from systems.plants.circuit.repeating import SHORTEST_LEAD, TooCoarseError, settled
from systems.simulation.finding_truth import ClosedForm
from systems.simulation.integrated import input_angle
from systems.simulation.plant import Plant
from systems.simulation.settling import require_finite
from systems.system import Progress
from vlab.core import checks as check
from vlab.core.frozen import Floats
from vlab.core.power import power
from vlab.core.sampling import anti_alias, fade, interpolate, pad_to_rest

_FEWEST_SUBSTEPS = 8
_STEP_OF_INPUT = 0.05  # radians; the response is then right to 0.1 % on a slope of third order
_RESPONSE_ERROR = 1e-3  # what the steps may cost near a sharp resonance
_DEEPEST = 0.01  # of the largest gain; in a deeper notch the error counts against this
_MOST_CHOSEN_SUBSTEPS = 512
_FINER = 4  # times the steps, for a circuit whose edges are too sharp for the usual ones
_MOST_STEPS = 5_000_000  # in one run, which then takes about 1 GB
_MOST_STEPS_TO_SETTLE = 1_000_000  # unless settle_s asks for more
_USUAL_SETTLING_SAMPLES = 1024
_RINGING = 32  # samples before a record in which its band-limited form already moves


def _keep_going(finished: bool = False) -> None:
    pass


@dataclass(frozen=True, eq=False)
class Circuit(Plant):
    """Any circuit that ngspice can simulate, from one voltage to another.

    vlab drives the input with an ideal source, and reads the output through an ideal anti-alias
    filter. Process noise is added to that source. A netlist is code: use only one that you trust.

    Attributes:
        netlist: A SPICE file, or "duffing-circuit", "wiener-hammerstein-circuit" or
            "opamp-circuit". It is read once, when the plant is made. Its own analyses are left
            out, and a voltage source on the input is replaced.
        input: The node that the signal drives, against the ground.
        output: The node to read, or two with a comma, as in "a,b", for their difference.
        loop_input: For a plant in a feedback loop, its own input: a node, or two. The signal is
            then the reference r, and this voltage is u.
        settle_s: The least time that a periodic signal plays before a period is kept. It plays
            on until the output repeats.
        substeps: Steps per sample. By default enough for a response that is right to 0.1 %.
    """

    netlist: str | Path
    _: KW_ONLY
    input: str | int = "in"
    output: str | int = "out"
    loop_input: str | int | None = None
    settle_s: float = 0.0
    substeps: int | None = None
    # A field, so that a study's checkpoint notices an edit, and its workers need no file.
    _wired: Bench = field(init=False, repr=False)

    _usual_long_run: ClassVar[int | None] = 16

    def __post_init__(self) -> None:
        super().__post_init__()
        check.not_negative("settle_s", self.settle_s)
        if self.substeps is not None:
            check.count("substeps", self.substeps)
        path = locate(check.path("netlist", self.netlist))
        netlist = self.netlist.netlist if isinstance(self.netlist, ReadName) else Netlist.read(path)
        driven, other = self._probe("input", netlist)
        if driven in GROUND or other not in GROUND:
            raise vlab.InputError(f"input={self.input!r} must be one node, against the ground")
        names = ["loop_input", "output"] if self._in_loop else ["output"]
        probes = tuple(self._probe(name, netlist) for name in names)
        netlist = netlist.driven_at(driven)
        if not netlist.is_grounded:
            raise vlab.InputError(
                f"No part of {path.name} is joined to the ground, so no current can flow. Name the "
                "ground 0, the digit, or GND"
            )
        object.__setattr__(self, "_wired", Bench(path.name, netlist, probes))

    def _probe(self, name: str, netlist: Netlist) -> tuple[str, str]:
        given = getattr(self, name)
        text = "".join(str(given).lower().split())
        if text.startswith("v(") and text.endswith(")"):
            text = text[2:-1]
        plus, _, minus = text.partition(",")
        # KiCad starts the name of a label with a slash.
        nodes = [f"/{x}" if f"/{x}" in netlist.nodes else x for x in (plus, minus or "0")]
        if not set(nodes) <= {*netlist.nodes, *GROUND} or nodes[0] in (nodes[1], "gnd"):
            raise vlab.InputError(
                f"{name}={given!r} is no node of {Path(self.netlist).name}: set {name} to one of "
                f"{', '.join(netlist.nodes[:40])}"
            )
        return nodes[0], nodes[1]

    @property
    def _in_loop(self) -> bool:  # type: ignore[override]
        return self.loop_input is not None

    @cached_property
    def _bench(self) -> Bench:
        return self._wired.in_its_dialect()

    def _describe(self) -> dict[str, Any]:
        described = super()._describe()
        del described["_wired"]
        return described | {"netlist": Path(self.netlist).name}

    def _settling_samples(self, fs_hz: float) -> int:
        return math.ceil(self.settle_s * fs_hz) or _USUAL_SETTLING_SAMPLES

    def _fewest_substeps(self, u: Floats) -> int:
        angle = input_angle(u - u.mean(), 8)
        return self.substeps or max(_FEWEST_SUBSTEPS, math.ceil(angle / _STEP_OF_INPUT))

    def _needed_substeps(self, u: Floats, fs_hz: float) -> int:
        """The trapezoidal rule shifts a frequency by the share (ωh)²/12, for a step h."""
        if self.substeps:
            return self.substeps
        powers = power(np.fft.rfft(u - u.mean())).sum(axis=(0, 1))
        top_hz = max(np.flatnonzero(powers >= 1e-4 * powers.max())[-1], 1) * fs_hz / u.shape[-1]
        sweep = f"dec 2000 {top_hz / 100:.17g} {top_hz:.17g}"
        frequency_hz, response = self._bench.small_signal(sweep, float(u.mean()))
        gain = np.abs(response[-1])
        slope = np.abs(np.gradient(response[-1], np.log(frequency_hz)))
        slope /= np.maximum(gain, max(_DEEPEST * gain.max(), np.finfo(float).tiny))
        error = np.nan_to_num(slope * (2 * np.pi * frequency_hz / fs_hz) ** 2 / 12).max()
        for_peaks = min(math.sqrt(error / _RESPONSE_ERROR), _MOST_CHOSEN_SUBSTEPS)
        return max(self._fewest_substeps(u), math.ceil(for_peaks))

    def _play(
        self, fine: Floats, fade_in: int, rest: float, fs_hz: float, substeps: int, waiting: Waiting
    ) -> Floats:
        """A smooth start leaves the trapezoidal rule nothing to ring on."""
        drive, length = fine - rest, fade_in * substeps * POINTS_PER_STEP
        drive[:length] *= fade(length)[::-1]
        return self._bench.transient(drive + rest, 1 / (fs_hz * substeps), waiting)

    def _steady_state(
        self, u: Floats, fs_hz: float, disturbance: Floats | None, waiting: Waiting = _keep_going
    ) -> Floats:
        driven = u if disturbance is None else u + disturbance
        substeps = usual = self._needed_substeps(driven, fs_hz)
        lead = max(SHORTEST_LEAD, u.shape[-1] // 4, math.ceil(self.settle_s * fs_hz))
        responses: list[Floats] = []
        while len(responses) < len(u):
            try:
                steady, enough = self._settled(
                    driven[len(responses), 0], fs_hz, substeps, lead, waiting
                )
            except TooCoarseError:
                if self.substeps or substeps > usual:
                    raise
                substeps *= _FINER
            else:
                # Only the first record sets it, or the solver's own error would raise it each time.
                lead = lead if responses else enough
                responses.append(anti_alias(steady, substeps))
                waiting(finished=True)
        return np.array(responses)

    def _settled(
        self, record: Floats, fs_hz: float, substeps: int, lead: int, waiting: Waiting
    ) -> tuple[Floats, int]:
        period, points = record.size, substeps * POINTS_PER_STEP
        _require_room(lead + period, substeps)
        room = _MOST_STEPS // substeps - period
        longest = min(room, max(lead, 4 * period, _MOST_STEPS_TO_SETTLE // substeps))

        def run(lead: int) -> Floats:
            fine = interpolate(record, points)
            fine = fine[np.arange(-lead * points, fine.size) % fine.size]
            return self._play(fine, SHORTEST_LEAD // 2, record.mean(), fs_hz, substeps, waiting)

        return settled(run, period, substeps, lead, longest)

    def _from_rest(
        self,
        u: Floats,
        fs_hz: float,
        disturbance: Floats | None,
        waiting: Waiting = _keep_going,
        from_mean: bool = False,
    ) -> Floats:
        rests = u.mean(axis=-1, keepdims=True) * from_mean
        driven, length = u if disturbance is None else u + disturbance, u.shape[-1]
        substeps = self._needed_substeps(driven, fs_hz)
        padded = np.roll(pad_to_rest(driven - rests, 2 * _RINGING), _RINGING, axis=-1) + rests
        _require_room(padded.shape[-1], substeps)
        responses = []
        for record, rest in zip(padded[:, 0], rests.ravel(), strict=True):
            fine = interpolate(record, substeps * POINTS_PER_STEP)
            y = self._play(fine, _RINGING // 2, rest, fs_hz, substeps, waiting)
            # Lead the end back to the start, as the anti-alias filter is circular.
            tail = y[:, (_RINGING + length) * substeps :]
            tail[:] = y[:, :1] + (tail - y[:, :1]) * fade(tail.shape[-1])
            responses.append(anti_alias(y, substeps)[:, _RINGING : _RINGING + length])
            waiting(finished=True)
        return np.array(responses)

    def _measure_once(
        self, signal: vlab.Signal, seed: int | None, progress: Progress
    ) -> vlab.Record:
        """ngspice solves for the operating point, so no time is spent on reaching it."""
        disturbance = self._disturbance(signal.samples, signal.fs_hz, seed)
        respond = partial(self._from_rest, from_mean=True)
        y = self._in_batches(respond, signal.samples, signal.fs_hz, disturbance, progress)
        return self._recorded(signal.samples, y, signal, seed)

    def _in_batches(
        self,
        respond: Callable[..., Floats],
        u: Floats,
        fs_hz: float,
        disturbance: Floats | None = None,
        progress: Progress | None = None,
    ) -> Floats:
        """One batch. It reports while ngspice runs too, so that `progress` can stop it."""
        done = 0

        def waiting(finished: bool = False) -> None:
            nonlocal done
            done += finished
            if progress:
                progress(done, len(u))

        y = respond(u, fs_hz, disturbance, waiting)
        require_finite(y)
        return y

    def _closed_form(self, signal: vlab.PeriodicSignal) -> ClosedForm | None:
        if not self._wired.netlist.is_linear:
            return None
        lines, spacing_hz = signal.excited, signal.fs_hz / signal.period
        count = int(lines[-1]) + 2  # ngspice may round the last point of a sweep away
        sweep = f"lin {count} {spacing_hz:.17g} {count * spacing_hz:.17g}"
        response = self._bench.small_signal(sweep, float(signal.samples.mean()))[1][:, lines - 1]
        ratio = response[-1] / response[0] if self._in_loop else response[-1]
        exact = ClosedForm.of_linear(ratio[:, None, None], signal)
        return exact._replace(
            method="Exact: the circuit is linear, so it is ngspice's AC response."
        )


def _require_room(samples: int, substeps: int) -> None:
    if samples * substeps > _MOST_STEPS:
        raise vlab.InputError(
            f"A record of this circuit takes {samples:,} samples of {substeps:,} steps, and one "
            f"run of ngspice may have {_MOST_STEPS:,} steps: shorten the signal or settle_s, or "
            "lower substeps"
        )
