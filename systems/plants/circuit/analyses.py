"""The two analyses that we ask of ngspice: the small-signal response, and a transient."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from systems.plants.circuit import ngspice
from systems.plants.circuit.netlist import DRIVE, GROUND, Netlist
from vlab.core.errors import InputError
from vlab.core.frozen import Complexes, Floats

# ngspice joins the points of a source by straight lines, so they lie closer than its steps.
POINTS_PER_STEP = 2
# The first keeps the solver's error near −100 dB. The second is for when that does not converge.
_TOLERANCES = ("reltol=1e-6 vntol=1e-9", "reltol=1e-4 vntol=1e-6 itl4=100")
# A time limit that only a run that is stuck can reach: a step usually takes 10 to 50 µs.
_LIMIT_S, _LIMIT_S_PER_STEP = 60, 1e-3
_NO_CONVERGENCE = ("timestep too small", "singular matrix", "convergence", "iteration limit")

Waiting = Callable[..., object]  # called while ngspice runs, and with finished=True after a record


@dataclass(frozen=True)
class Bench:
    """A netlist that is driven at DRIVE, and the voltages to read: each a node against a node."""

    name: str
    netlist: Netlist
    probes: tuple[tuple[str, str], ...]

    def in_its_dialect(self) -> Bench:
        """Makers' models are mostly written for PSpice, which ngspice reads only on request."""
        other = replace(self, netlist=replace(self.netlist, other_dialect=True))
        try:
            self.small_signal("lin 1 1 1", 0)
        except InputError as error:
            try:
                other.small_signal("lin 1 1 1", 0)
            except InputError:
                raise error from None
            return other
        return self

    def small_signal(self, sweep: str, offset: float) -> tuple[Floats, Complexes]:
        """The frequencies of an `.ac` card's `sweep`, and the response [probe, frequency]."""
        cards = [f"Vvlab_drive {DRIVE} 0 dc {offset:.17g} ac 1", f".ac {sweep}"]
        vectors = self._run(cards, {}, _LIMIT_S, lambda: None)
        return vectors["frequency"].real, self._probed(vectors)

    def transient(self, drive: Floats, step_s: float, waiting: Waiting) -> Floats:
        """[probe, step], from the operating point at the first value of `drive`."""
        from scipy.interpolate import CubicSpline

        steps = drive.size // POINTS_PER_STEP
        # The source gives 0 past its last point, so that lies beyond the end of the run.
        values = np.pad(drive - drive[0], (0, 2 * POINTS_PER_STEP), mode="edge")
        times = np.arange(values.size) * (step_s / POINTS_PER_STEP)
        table = "%.14g %.11g\n" * values.size % tuple(np.c_[times, values].ravel().tolist())
        cards = [
            f"Vvlab_drive {DRIVE} vlab_wave dc {drive[0]:.17g}",
            "Avlab %vd([vlab_wave 0]) vlab_file",
            '.model vlab_file filesource(file="drive.txt" amploffset=[0] amplscale=[1])',
            f".tran {step_s:.17g} {steps * step_s:.17g} 0 {step_s:.17g}",
        ]
        limit_s = _LIMIT_S + _LIMIT_S_PER_STEP * steps
        vectors = self._run(cards, {"drive.txt": table}, limit_s, waiting)
        time = vectors["time"] / step_s
        if time[-1] < steps - 1:
            raise InputError(f"ngspice stopped early on {self.name}. Is the disk full?")
        voltages = self._probed(vectors)
        if not np.isfinite(voltages).all():
            return np.full((len(voltages), steps), np.nan)
        # A spline through points that nearly coincide would swing far beyond them.
        apart = np.diff(np.floor(time * 8), prepend=-1) > 0
        return np.asarray(CubicSpline(time[apart], voltages[:, apart], axis=1)(np.arange(steps)))

    @property
    def _read_nodes(self) -> list[str]:
        return sorted({node for probe in self.probes for node in probe} - set(GROUND))

    def _probed(self, vectors: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
        voltages: dict[str, Any] = dict.fromkeys(GROUND, 0)
        for node in self._read_nodes:
            voltages[node] = vectors.get(f"v({node})", vectors.get(node))
            if voltages[node] is None:
                raise InputError(f"ngspice gives no voltage for node {node} of {self.name}")
        return np.array([voltages[plus] - voltages[minus] for plus, minus in self.probes])

    def _run(
        self, cards: list[str], files: Mapping[str, str], limit_s: float, waiting: Waiting
    ) -> dict[str, NDArray[Any]]:
        save = ".save " + " ".join(f"v({node})" for node in self._read_nodes)
        for tolerance in _TOLERANCES:
            try:
                return ngspice.run(
                    [*self.netlist.cards, *cards, save, f".options {tolerance}"],
                    other_dialect=self.netlist.other_dialect,
                    files=files,
                    limit_s=limit_s,
                    waiting=waiting,
                )
            except ngspice.RunError as error:
                cause = str(error)
            if not any(words in cause.lower() for words in _NO_CONVERGENCE):
                raise InputError(f"ngspice cannot run {self.name}. Mend what it names:\n{cause}")
        raise InputError(
            f"ngspice finds no solution for {self.name}. Check that the circuit is stable, that "
            "each node has a DC path to the ground, and that no loop holds only sources and coils. "
            f"A lower level, or `.options method=gear`, may help. ngspice says:\n{cause}"
        )
