"""`vlab sines`, `vlab swept` and `vlab linearity`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer
from typer import Option

from vlab_cli import options
from vlab_cli.options import given
from vlab_cli.writing import Files

if TYPE_CHECKING:
    import vlab
    from vlab.charts.sine_summary import SineResult

_Input = Annotated[str | None, Option(metavar="CH", help="The input. By default the first.")]


def _channel(
    flag: str, name: str | None, channels: tuple[vlab.Channel, ...], default: Any = 0
) -> Any:
    names = [channel.name for channel in channels]
    if name is not None and name not in names:
        raise typer.BadParameter(f"{name!r} is not one of {', '.join(names)}", param_hint=flag)
    return default if name is None else names.index(name)


def describing_functions(
    system: options.System,
    frequencies: Annotated[str | None, Option(metavar="HZ,HZ,...", help="Of the sines.")] = None,
    amplitudes: Annotated[str | None, Option(metavar="X,X,...", help="Their peak values.")] = None,
    orders: Annotated[int, Option(metavar="N", help="The highest harmonic.")] = 5,
    input: _Input = None,
    fs: options.Rate = None,
    offset: options.Offset = None,
    settings: options.Settings = None,
    seed: options.Seed = 1,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Measure higher-order describing functions, one sine at a time."""
    import numpy as np

    import vlab
    from systems.lookup import find
    from vlab_cli.measuring import measuring

    options.require_free_targets(None, report=report)
    entry = find(system)
    usual = entry.sines
    plant = entry.build(options.parse_settings(settings))
    with measuring(plant) as progress:
        result = vlab.measure_describing_functions(
            plant,
            fs_hz=given(fs, usual.fs_hz),
            frequency_hz=options.parse_values(frequencies, "--frequencies")
            or np.linspace(*usual.band_hz, 5),
            amplitude=options.parse_values(amplitudes, "--amplitudes") or usual.amplitudes,
            orders=orders,
            offset=given(offset, entry.defaults.offset),
            input=_channel("--input", input, plant.inputs),
            seed=seed,
            progress=progress,
        )
    _present([result], entry.title, report, as_json=as_json)


def swept(
    source: Annotated[
        str,
        typer.Argument(metavar="SYSTEM|FILE", help="A system to sweep, or a file with a sweep."),
    ],
    start: Annotated[
        float | None, Option("--from", metavar="HZ", help="The first frequency.")
    ] = None,
    stop: Annotated[
        float | None, Option("--to", metavar="HZ", help="The last; it may be lower.")
    ] = None,
    duration: Annotated[float | None, Option(metavar="SECONDS", help="Of the sweep.")] = None,
    amplitude: Annotated[float | None, Option(metavar="X", help="Its peak value.")] = None,
    log: Annotated[bool, Option("--log", help="Take equal time for each octave.")] = False,
    input: _Input = None,
    output: Annotated[list[str] | None, Option(metavar="CH", help="An output of a file.")] = None,
    reference: Annotated[
        str | None, Option(metavar="CH", help="The generator's signal in a file.")
    ] = None,
    joint: Annotated[
        str | None,
        Option(
            metavar="CH[:CH]",
            help="Plot the restoring force at a sensor, against the ground or another sensor.",
        ),
    ] = None,
    joint_band: Annotated[
        str | None, Option(metavar="LOW:HIGH", help="The band of the sweep to use for that plot.")
    ] = None,
    displacement: Annotated[
        bool, Option("--displacement", help="Those sensors are no accelerometers.")
    ] = False,
    fs: options.Rate = None,
    offset: options.Offset = None,
    settings: options.Settings = None,
    seed: options.Seed = 1,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Analyse a swept sine: envelope, harmonics, time-frequency map and restoring force."""
    import vlab
    from systems.catalog import CATALOG
    from systems.lookup import find, is_plant_file
    from vlab_cli.measuring import measuring

    usual_joint = None
    if source in CATALOG or is_plant_file(source) or not Path(source).suffix:
        options.require_free_targets(None, report=report)
        entry = find(source)
        usual, usual_joint = entry.sines, entry.sines.joint
        plant = entry.build(options.parse_settings(settings))
        with measuring(plant) as progress:
            signal = vlab.swept_sine(
                fs_hz=given(fs, usual.fs_hz),
                start_hz=given(start, usual.band_hz[0]),
                stop_hz=given(stop, usual.band_hz[1]),
                duration_s=given(duration, usual.sweep_s),
                amplitude=given(amplitude, usual.sweep_amplitude),
                offset=given(offset, entry.defaults.offset),
                spacing="log" if log else "linear",
                inputs=len(plant.inputs),
                input=_channel("--input", input, plant.inputs),
            )
            data = plant.measure(signal, seed=seed, progress=progress)
    else:
        if log or any(
            each is not None for each in (start, stop, duration, amplitude, offset, settings)
        ):
            raise typer.BadParameter(
                "A file holds its own sweep: leave out the options that design one"
            )
        options.require_free_targets(Path(source), report=report)
        roles: Any = {"input": input, "output": output, "reference": reference, "fs_hz": fs}
        data = cast(vlab.Record, vlab.read_data(source, **roles, period=None))
    sweep = vlab.analyze_swept_sine(data)
    results: list[SineResult] = [sweep]
    if joint is not None:
        own, _, other = joint.partition(":")
        sensors = (_channel("--joint", name or None, data.outputs, None) for name in (own, other))
        kind = "displacement" if displacement else usual_joint[0] if usual_joint else "acceleration"
        usual_joint = cast(Any, (kind, *sensors))
    if usual_joint is not None:
        quantity, sensor, beside = usual_joint
        band_hz = options.parse_band(joint_band, "--joint-band")
        results.append(
            vlab.restoring_force(
                sweep, output=sensor, relative_to=beside, band_hz=band_hz, quantity=quantity
            )
        )
    _present(results, Path(source).name, report, as_json=as_json)


def linearity(
    system: options.System,
    rms: Annotated[float | None, Option(metavar="X", help="The level of the input.")] = None,
    realizations: Annotated[int, Option(metavar="M", help="Sets of phases.")] = 8,
    false_alarm: Annotated[float, Option(metavar="RATE", help="Of each test.")] = 0.01,
    input: _Input = None,
    output: Annotated[
        str | None, Option(metavar="CH", help="The output. By default the first.")
    ] = None,
    offset: options.Offset = None,
    settings: options.Settings = None,
    seed: options.Seed = 1,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Run the classical tests for nonlinearity, and compare them."""
    import vlab
    from systems.lookup import find
    from vlab_cli.measuring import measuring

    options.require_free_targets(None, report=report)
    entry = find(system)
    level = {"rms": given(rms, entry.defaults.rms), "offset": given(offset, entry.defaults.offset)}
    signal = entry.multisine(**level, grid="full", inputs=1, realizations=realizations, seed=seed)
    plant = entry.build(options.parse_settings(settings))
    with measuring(plant) as progress:
        result = vlab.measure_linearity(
            plant,
            signal,
            input=_channel("--input", input, plant.inputs),
            output=_channel("--output", output, plant.outputs),
            false_alarm=false_alarm,
            seed=seed,
            progress=progress,
        )
    _present([result], entry.title, report, as_json=as_json)


def _present(results: list[SineResult], title: str, report: Path | None, *, as_json: bool) -> None:
    from vlab.charts.report import sines_html
    from vlab.charts.sine_summary import outputs_of, sine_dict, sine_summary
    from vlab.store.atomic import write_atomically
    from vlab_cli.printing import print_json, print_table, print_text, print_warnings

    if as_json:
        print_json({key: value for result in results for key, value in sine_dict(result).items()})
    for result in [] if as_json else results:
        for output in outputs_of(result):
            heading, text, table = sine_summary(result, output)
            print_text(heading, style="bold")
            print_text(f"{text}\n")
            if table is not None:
                print_table(table)
        print_warnings(getattr(result, "warnings", ()))
    if report is not None:
        files, page = Files(), sines_html(results, title).encode()
        files.write("Wrote the report to", report, lambda path: write_atomically(path, page))
        files.finish()
