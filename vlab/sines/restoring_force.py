"""Acceleration against displacement and velocity: the shape of a local stiffness and damping."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from vlab.core import checks as check
from vlab.core.data import Channel
from vlab.core.errors import InputError
from vlab.core.frozen import Floats, Frozen, frozen
from vlab.core.sampling import pad_to_rest
from vlab.sines.swept import SweptResponse

Motion = Literal["acceleration", "displacement"]

_SLICE = 0.1  # of the largest value, within which the other variable counts as zero
_HARMONICS_KEPT = 8  # enough for the shape of a joint; differentiation magnifies the noise above
_FIRST_HARMONIC = 1.3  # times the top of the band: over the fundamental, and under its double
_CYCLES_PER_STEP = 4  # enough to average the noise, and few enough to follow the amplitude
_FEWEST_SAMPLES = 64  # fewer cannot resolve the cycles of three steps
_FEWEST_STEPS = 3  # `stiffness_ratio` compares thirds of them
_RANK_TOLERANCE = 1e-12  # drops a regressor that is only rounding, such as a silent input


@frozen
class RestoringForce(Frozen):
    """The motion across a joint, at the samples of one band of a sweep.

    The force on a mass is in proportion to minus its acceleration, so these curves have the shape
    of the joint's, in an unknown scale.

    Attributes:
        displacement: Relative, at each sample.
        velocity: Relative.
        acceleration: Of the output itself. For a mass on the ground, less what the input causes.
        at_rest: The samples where the velocity is near zero. They trace the stiffness curve.
        at_centre: Those where the displacement is near zero. They trace the damping curve.
        amplitude: That of the displacement, in steps of four cycles.
        secant_stiffness: The best slope of acceleration against displacement in each step.
        stiffness: k1, k2 and k3 of the least-squares fit −acceleration = k1 x + k2 x² + k3 x³ +
            terms in the velocity, the input and a constant.
        output: The name and unit of the output.
        quantity: What that output measures.
    """

    displacement: Floats
    velocity: Floats
    acceleration: Floats
    at_rest: NDArray[np.bool_]
    at_centre: NDArray[np.bool_]
    amplitude: Floats
    secant_stiffness: Floats
    stiffness: Floats
    output: Channel
    quantity: Motion

    @property
    def cubic_ratio(self) -> float:
        """k3/k1. It says little about a joint that is no cubic, such as one that hits a stop."""
        return float(self.stiffness[2] / self.stiffness[0])

    @property
    def stiffness_ratio(self) -> float:
        """The stiffness at the largest third of amplitudes over that at the smallest third.

        Above 1 the joint hardens, and below 1 it softens.
        """
        small, _, large = np.array_split(self.secant_stiffness[np.argsort(self.amplitude)], 3)
        return float(np.median(large) / np.median(small))


def restoring_force(
    sweep: SweptResponse,
    *,
    output: int = 0,
    relative_to: int | None = None,
    band_hz: tuple[float, float] | None = None,
    quantity: Motion = "acceleration",
) -> RestoringForce:
    """Trace the stiffness and damping of a joint, from the sweep through one resonance.

    Integration is in the frequency domain, and leaves out what lies below half the band, so it
    does not drift. It loses the mean displacement too.

    With x and v the relative displacement and velocity, and x₁ the first harmonic of x:

        −acceleration = k1 x + k2 x² + k3 x³ + d v + a constant + b u
        secant stiffness = |Σ acceleration x₁ / Σ x x₁|, over each step

    The term in u is only for a joint to the ground. The fit takes the same terms of x₁ as
    instruments.

    Source: the paper, "Swept sine test", plots acceleration against displacement, after Noël,
    Renson and Kerschen (2014). The fit and the secant stiffness are our own addition.

    Args:
        sweep: From `analyze_swept_sine`.
        output: The sensor on the part that the joint carries.
        relative_to: The sensor on its other side. By default the joint is to the ground.
        band_hz: The part of the sweep to use, best round one resonance. By default all.
        quantity: What the sensors measure.
    """
    check.instance("sweep", sweep, SweptResponse, "call analyze_swept_sine first")
    check.choice("quantity", quantity, ("acceleration", "displacement"))
    data, swept_hz = sweep.data, sweep.sample_frequency_hz
    own = data.y[0, check.index("output", output, len(data.outputs))]
    if relative_to is not None:
        relative_to = check.index("relative_to", relative_to, len(data.outputs))
    if relative_to == output:
        raise InputError(f"relative_to={relative_to} is the output itself: name the other sensor")
    across = own if relative_to is None else own - data.y[0, relative_to]
    low, high = (0, np.inf) if band_hz is None else check.band("band_hz", band_hz)
    in_band = (swept_hz >= low) & (swept_hz <= high)
    if in_band.sum() < _FEWEST_SAMPLES:
        raise InputError(f"band_hz={band_hz} holds too little of the sweep: widen it")
    low, high = swept_hz[in_band].min(), swept_hz[in_band].max()

    def derived(values: Floats, order: int, harmonics: float = _HARMONICS_KEPT) -> Floats:
        padded = pad_to_rest(values - values.mean(), int(8 * data.fs_hz / low))
        frequency_hz = np.fft.rfftfreq(padded.size, 1 / data.fs_hz)[1:]
        passed = np.sin(np.pi / 2 * np.clip(4 * frequency_hz / low - 1, 0, 1)) ** 2
        passed *= frequency_hz < harmonics * high
        spectrum = np.fft.rfft(padded)[1:] * passed * (2j * np.pi * frequency_hz) ** order
        return np.fft.irfft(np.append(0, spectrum), padded.size)[: values.size][in_band]

    shift = 0 if quantity == "displacement" else -2
    x, v, a = derived(across, shift), derived(across, shift + 1), derived(own, shift + 2)
    # The input acts on a mass on the ground. Across a joint it would only stand in for x.
    forces = [derived(force, 0) for force in data.u[0]] if relative_to is None else []

    def regressors(x: Floats, v: Floats) -> Floats:
        return np.column_stack([x, x**2, x**3, v, np.ones(x.size), *forces])

    # Displacement and acceleration share their noise, which would bias a plain fit. The first
    # harmonic has little of it, and serves as the instrument.
    columns, smooth = (
        regressors(x, v),
        regressors(*(derived(across, shift + n, _FIRST_HARMONIC) for n in (0, 1))),
    )
    norms = np.linalg.norm(columns, axis=0) + np.finfo(float).tiny
    instrument = (smooth / norms).T
    terms = (
        np.linalg.lstsq(instrument @ (columns / norms), instrument @ -a, rcond=_RANK_TOLERANCE)[0]
        / norms
    )
    a = a + columns[:, 5:] @ terms[5:]
    tops = np.flatnonzero((smooth[:-1, 3] > 0) & (smooth[1:, 3] <= 0))[::_CYCLES_PER_STEP]
    if tops.size < _FEWEST_STEPS + 1:
        raise InputError(f"band_hz={band_hz} holds too few cycles of the sweep: widen it")
    squares, work = (
        np.add.reduceat(products, tops)[:-1] for products in (x * smooth[:, 0], -a * smooth[:, 0])
    )
    return RestoringForce(
        displacement=x,
        velocity=v,
        acceleration=a,
        amplitude=np.sqrt(2 * np.abs(squares) / np.diff(tops)),
        secant_stiffness=np.abs(work / squares),
        at_rest=np.abs(v) < _SLICE * np.abs(v).max(),
        at_centre=np.abs(x) < _SLICE * np.abs(x).max(),
        stiffness=terms[:3],
        output=data.outputs[output],
        quantity=quantity,
    )
