"""The interface that plants and devices share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self, TypeVar, overload

import vlab
from vlab.core import checks as check
from vlab.core.words import counted

Progress = Callable[[float, int], object]
_Signal = TypeVar("_Signal", bound=vlab.Signal)


class System(ABC):
    """Something that can be driven with a signal and measured.

    Use it in a `with` block, so that a device is released whatever happens.
    """

    @property
    def inputs(self) -> tuple[vlab.Channel, ...]:
        """Names and units of the inputs."""
        return (vlab.Channel("u", "V"),)

    @property
    def outputs(self) -> tuple[vlab.Channel, ...]:
        """Names and units of the outputs."""
        return (vlab.Channel("y", "V"),)

    @overload
    def measure(  # type: ignore[overload-overlap]
        self,
        signal: vlab.PeriodicSignal,
        *,
        periods: int | None = None,
        seed: int | None = None,
        progress: Progress | None = None,
    ) -> vlab.Measurement: ...

    @overload
    def measure(
        self, signal: vlab.Signal, *, seed: int | None = None, progress: Progress | None = None
    ) -> vlab.Record: ...

    def measure(
        self,
        signal: vlab.Signal,
        *,
        periods: int | None = None,
        seed: int | None = None,
        progress: Progress | None = None,
    ) -> vlab.Measurement | vlab.Record:
        """Play each record of a signal, and record the input and the output with their noise.

        Args:
            signal: A periodic signal gives a `Measurement` in steady state. Any other gives a
                `Record`, which starts from the operating point at the signal's mean.
            periods: P, the periods to keep of a periodic signal. By default 2.
            seed: Fixes the noise of a simulated plant.
            progress: Called with the number of finished records and the number of all. A device
                also calls it within a record, with a fraction.
        """
        self._require_fit(signal)
        check.function("progress", progress, optional=True)
        report = progress or (lambda done, total: None)
        if not isinstance(signal, vlab.PeriodicSignal):
            if periods is not None:
                raise vlab.InputError(
                    f"periods={periods} needs a periodic signal: leave it out, or use "
                    "vlab.periodic_noise or vlab.multisine"
                )
            return self._measure_once(signal, seed, report)
        periods = 2 if periods is None else check.count("periods", periods)
        check.total_samples(period=signal.period, periods=periods, records=len(signal.samples))
        return self._measure_periodic(signal, periods, seed, report)

    def nearest(self, signal: _Signal) -> _Signal:
        """The nearest signal that the system can play. For a simulated plant, `signal` itself."""
        self._require_fit(signal)
        return signal

    @abstractmethod
    def truth(
        self, signal: vlab.Signal, *, realizations: int | None = None, seed: int = 0
    ) -> vlab.Truth | None:
        """The BLA and the distortion without noise, or None if nobody knows them."""

    def _require_fit(self, signal: vlab.Signal) -> None:
        check.instance("signal", signal, vlab.Signal, "use vlab.multisine or vlab.Signal")
        if signal.samples.shape[1] != len(self.inputs):
            raise vlab.InputError(
                f"signal has {counted(signal.samples.shape[1], 'channel')}, but "
                f"{type(self).__name__} has {counted(len(self.inputs), 'input')}"
            )

    @abstractmethod
    def _measure_periodic(
        self, signal: vlab.PeriodicSignal, periods: int, seed: int | None, progress: Progress
    ) -> vlab.Measurement: ...

    @abstractmethod
    def _measure_once(
        self, signal: vlab.Signal, seed: int | None, progress: Progress
    ) -> vlab.Record: ...

    def close(self) -> None:  # noqa: B027 (a plant has nothing to release)
        """Switch the outputs off and release the device."""

    @property
    def _is_real(self) -> bool:
        """Whether it is hardware: a run then takes real time, and no seed repeats it."""
        return False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
