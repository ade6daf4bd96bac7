"""`vlab signal`."""

from __future__ import annotations

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from vlab.core.words import counted
from vlab_cli import options

if TYPE_CHECKING:
    import vlab

_KINDS = ("multisine", "periodic-noise", "prbs", "noise", "swept-sine")
# Low enough for a WAV file and for most inputs.
_USUAL = {"rms": 0.1, "period": 4096, "grid": "odd-random", "bits": 10}
_FLAGS = {
    "fs_hz": "--fs",
    "band_hz": "--fmin or --fmax",
    "amplitude": "--shape",
    "duration_s": "--duration",
    "spacing": "--log",
}


def signal(
    file: Annotated[Path, typer.Argument(help="NAME.csv, NAME.wav or NAME.mat.")],
    kind: Annotated[
        str, Option("--kind", "--signal", metavar="KIND", help=f"{', '.join(_KINDS)}.")
    ] = "multisine",
    system: Annotated[
        str | None, Option(metavar="NAME", help="Start from the defaults of this system.")
    ] = None,
    fs: options.Rate = None,
    period: Annotated[int | None, Option(metavar="N", help="Samples in one period.")] = None,
    fmin: Annotated[float | None, Option(metavar="HZ", help="The lowest frequency.")] = None,
    fmax: Annotated[float | None, Option(metavar="HZ", help="The highest frequency.")] = None,
    rms: Annotated[
        str | None, Option(metavar="X[,X...]", help="The rms value, or that of each input.")
    ] = None,
    offset: Annotated[
        str | None, Option(metavar="X[,X...]", help="The mean, or that of each input.")
    ] = None,
    shape: Annotated[
        str | None, Option(metavar="HZ:X,HZ:X...", help="Relative amplitudes to interpolate.")
    ] = None,
    grid: Annotated[
        str | None, Option(metavar="G", help="full, odd, odd-random, log or odd-log.")
    ] = None,
    group: Annotated[int | None, Option(metavar="N", help="Odd lines per detection line.")] = None,
    lines_per_decade: Annotated[int | None, Option(metavar="N", help="Of a log grid.")] = None,
    phases: Annotated[
        str | None, Option(metavar="KIND", help="random, schroeder or min-crest.")
    ] = None,
    inputs: Annotated[int | None, Option(metavar="N", help="The number of channels.")] = None,
    design: Annotated[
        str | None, Option(metavar="orthogonal|zippered", help="For several inputs.")
    ] = None,
    distribution: Annotated[
        str | None, Option(metavar="gaussian|uniform", help="Of noise.")
    ] = None,
    duration: Annotated[
        float | None, Option(metavar="SECONDS", help="Of a sweep, or of each record of noise.")
    ] = None,
    log: Annotated[bool, Option("--log", help="Sweep with equal time for each octave.")] = False,
    down: Annotated[bool, Option("--down", help="Sweep from --fmax to --fmin.")] = False,
    bits: Annotated[int | None, Option(metavar="N", help="The register of a PRBS.")] = None,
    samples_per_bit: Annotated[int | None, Option(metavar="N", help="Of a PRBS.")] = None,
    inverse_repeat: Annotated[
        bool, Option("--inverse-repeat", help="Leave the even lines of a PRBS empty.")
    ] = False,
    realizations: Annotated[int | None, Option(metavar="M", help="Sets of phases.")] = None,
    periods: Annotated[
        int | None, Option(metavar="P", help="Periods to analyse of each; by default 2.")
    ] = None,
    settling_periods: Annotated[
        int | None, Option(metavar="K", help="Periods to play before those; by default 1.")
    ] = None,
    split: Annotated[bool, Option("--split", help="Write a file for each realization.")] = False,
    full_scale: Annotated[
        float | None, Option(metavar="X", help="The value at the limit of a WAV file.")
    ] = None,
    seed: Annotated[int, Option(metavar="S", help="Fixes the lines and the phases.")] = 1,
    as_json: options.Json = False,
) -> None:
    """Export an excitation for any instrument, with a description for `vlab analyze`."""
    import vlab
    from vlab.core import checks as check
    from vlab.store.description import read_description

    check.choice("kind", kind, _KINDS)
    options.require_free_targets(None, file=file)
    usual = _usual(system, fs)
    band_hz = options.given(fmin, usual["band_hz"][0]), options.given(fmax, usual["band_hz"][1])
    given = {
        "period": period,
        "band_hz": None if fmin is None and fmax is None else band_hz,
        "rms": _per_input(rms, "--rms"),
        "offset": _per_input(offset, "--offset"),
        "amplitude": _parse_shape(shape),
        "grid": grid,
        "group": group,
        "lines_per_decade": lines_per_decade,
        "phases": phases,
        "inputs": inputs,
        "design": design,
        "distribution": distribution,
        "duration_s": duration,
        "spacing": "log" if log else None,
        "down": down or None,
        "bits": bits,
        "samples_per_bit": samples_per_bit,
        "inverse_repeat": inverse_repeat or None,
        "realizations": realizations,
    }
    made = _make(kind, usual | {"seed": seed}, {k: v for k, v in given.items() if v is not None})
    if isinstance(made, vlab.PeriodicSignal):
        periods = options.given(periods, usual.get("periods"))
    written = vlab.export_signal(
        made,
        file,
        periods=periods,
        settling_periods=settling_periods,
        split=split,
        full_scale=full_scale,
    )
    plan = read_description(written[-1])
    _report(made, plan.periods, plan.settling_periods, written, as_json=as_json)


def _usual(system: str | None, fs_hz: float | None) -> dict[str, Any]:
    from dataclasses import asdict

    if system is None:
        if fs_hz is None:
            raise typer.BadParameter("give the generator's rate with --fs, or a --system")
        return _USUAL | {"fs_hz": fs_hz, "band_hz": (0, 0.4 * fs_hz)}
    from systems.lookup import find

    entry = find(system)
    usual = _USUAL | asdict(entry.defaults) | {"inputs": entry.multisine().samples.shape[1]}
    rate, (low, high) = options.given(fs_hz, entry.defaults.fs_hz), entry.defaults.band_hz
    sweep = {"sweep_s": entry.sines.sweep_s}
    return usual | sweep | {"fs_hz": rate, "band_hz": (low, min(high, 0.4 * rate))}


def _make(kind: str, usual: dict[str, Any], given: dict[str, Any]) -> vlab.Signal:
    """Defaults that a kind has no use for are dropped, but such a flag is refused."""
    import vlab
    from vlab.core import checks as check

    make = getattr(vlab, kind.replace("-", "_"))
    taken, values = set(inspect.signature(make).parameters), usual | given
    translated: set[str] = set()
    if kind == "noise":
        translated = {"duration_s"}
        seconds = values.get(
            "duration_s", 4 * usual["period"] / check.positive("fs_hz", usual["fs_hz"])
        )
        values["samples"] = round(check.positive("duration_s", seconds) * usual["fs_hz"])
    elif kind == "swept-sine":
        translated = {"band_hz", "rms", "down"}
        low, high = values["band_hz"]
        ends = (low or high / 100, high)[:: -1 if "down" in given else 1]
        values["start_hz"], values["stop_hz"] = ends
        values["amplitude"] = 2**0.5 * check.positive("rms", values["rms"])
        values.setdefault("duration_s", usual.get("sweep_s", 10_000 / usual["fs_hz"]))
    allowed = (taken | translated) - ({"amplitude"} if kind == "swept-sine" else set())
    if unused := [name for name in given if name not in allowed]:
        flag = _FLAGS.get(unused[0], f"--{unused[0].replace('_', '-')}")
        raise typer.BadParameter(f"{flag} does not apply to --kind {kind}: leave it out")
    made: vlab.Signal = make(**{name: value for name, value in values.items() if name in taken})
    return made


def _per_input(text: str | None, flag: str) -> float | list[float] | None:
    values = options.parse_values(text, flag)
    return values[0] if values and len(values) == 1 else values


def _parse_shape(text: str | None) -> list[tuple[float, float]] | None:
    if text is None:
        return None
    try:
        return [(float(hz), float(x)) for hz, x in (part.split(":") for part in text.split(","))]
    except ValueError:
        message = f"{text!r} is not a list of HZ:X, such as 0:1,100:0.1"
        raise typer.BadParameter(message, param_hint="--shape") from None


def _report(
    made: vlab.Signal, periods: int, settling: int, written: tuple[Path, ...], *, as_json: bool
) -> None:
    import vlab
    from vlab_cli.printing import print_json, print_text

    *files, description = map(str, written)
    records, _, length = made.samples.shape
    is_periodic = isinstance(made, vlab.PeriodicSignal)
    samples = records * length * (settling + periods) // len(files)
    low, high = float(made.samples.min()), float(made.samples.max())
    if as_json:
        print_json(
            {
                "files": files,
                "description": description,
                "fs_hz": made.fs_hz,
                "period": length if is_periodic else None,
                "realizations": made.realizations,
                "periods": periods if is_periodic else None,
                "settling_periods": settling if is_periodic else None,
                "samples": samples,
                "lowest": low,
                "highest": high,
            }
        )
        return
    layout = f", of {settling} settling and {periods} kept periods of {length} samples"
    names = files[0] if len(files) == 1 else f"{files[0]} to {files[-1]}, each"
    print_text(
        f"Wrote {names} with {samples} samples at {made.fs_hz:g} Hz ({samples / made.fs_hz:.4g} "
        f"s), between {low:.4g} and {high:.4g}.\nThe signal has "
        f"{counted(made.realizations, 'realization')}{layout if is_periodic else ''}.\nStart the "
        "recorder, play the signal, and then run:"
    )
    typer.echo(f"    vlab analyze RECORDING --signal {description}")
