"""`vlab devices` and `vlab wiring`."""

from __future__ import annotations

import sys
from contextlib import ExitStack
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from vlab_cli import options

if TYPE_CHECKING:
    from systems.entry import Entry


def devices(
    name: Annotated[str | None, typer.Argument(help="Only this device.")] = None,
    check: Annotated[bool, typer.Option(help="Connect to each. Nothing is driven.")] = True,
    scan: Annotated[
        bool, typer.Option("--scan", help="List this computer's sound cards and serial ports.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """List and check the devices of devices.toml, and the emulators.

    The file is in the current folder, or VLAB_DEVICES names it. The exit code is 1 if one of its
    devices does not answer.
    """
    from systems.device_file import device_entries, device_file
    from vlab.core import checks
    from vlab_cli.printing import print_json, print_text

    if scan:
        _scan(as_json=as_json)
        return
    entries = device_entries()
    if name is not None:
        checks.choice("name", name, entries)
    found = [_state(entries[each], check) for each in entries if name in (None, each)]
    if as_json:
        print_json(found)
    else:
        for each in found:
            _print_state(each)
        if device_file() is None:
            print_text("To add a real device, write a devices.toml: see docs/devices.md.")
    if any(each["ready"] is False and (name or not each["emulated"]) for each in found):
        raise typer.Exit(1)


def wiring(
    name: Annotated[str, typer.Argument(help="A sound card or a Red Pitaya of `vlab devices`.")],
    fs: options.Rate = None,
    period: Annotated[int | None, typer.Option(metavar="N", help="Samples in one period.")] = None,
    fmin: Annotated[float | None, typer.Option(metavar="HZ", help="The lowest frequency.")] = None,
    fmax: Annotated[float | None, typer.Option(metavar="HZ", help="The highest frequency.")] = None,
    rms: Annotated[float | None, typer.Option(metavar="X", help="The level of the input.")] = None,
    ask: Annotated[
        bool,
        typer.Option(help="Wait at each step. --no-ask needs the wire in place, and sees no swap."),
    ] = True,
    as_json: options.Json = False,
) -> None:
    """Check a device with a plain wire in place of the plant, before its first run.

    It finds swapped or shifted channels, the gain, and the instrument's own distortion, which later
    verdicts respect. Give the signal's flags as for `vlab run`. The exit code is 1 for a fault.
    """
    import systems
    import vlab
    from systems.device_file import device_entries
    from vlab.core import checks
    from vlab_cli.printing import print_json, print_text, progress_bar

    entries = device_entries()
    checks.choice("name", name, entries)
    device, usual = entries[name].build({}), entries[name].defaults
    if not isinstance(device, systems.SoundCard | systems.RedPitaya):
        raise vlab.InputError(
            f"No wire can take the place of the heater in {name}. Use `vlab devices {name}`; a run "
            "stops by itself if the heater has no power"
        )
    fs = options.given(fs, usual.fs_hz)
    signal = entries[name].multisine(
        fs_hz=fs,
        period=options.given(period, usual.period),
        band_hz=(
            options.given(fmin, usual.band_hz[0]),
            options.given(fmax, min(usual.band_hz[1], 0.4 * fs)),
        ),
        rms=options.given(rms, usual.rms),
        seed=1,
    )
    with ExitStack() as bar:
        shown: list[Any] = []

        def progress(done: float, total: int) -> None:
            if not shown:  # only now, as a bar would draw over a question
                shown.append(bar.enter_context(progress_bar("Checking", always=device._is_real)))
            shown[0](done, total)

        def wait_for(instruction: str) -> None:
            bar.close()
            if not device._is_real:
                typer.echo(f"{instruction} (The emulator does this itself.)", err=True)
                return
            typer.echo(f"{instruction} Then press Enter.", err=True)
            if not sys.stdin.readline():
                raise vlab.InputError("Nobody pressed Enter. With the wire in place, use --no-ask")

        found = device.check_wiring(signal, ask=wait_for if ask else None, progress=progress)
    if as_json:
        print_json(asdict(found))
    else:
        print_text(found.text)
    if found.faults:
        raise typer.Exit(1)


def _state(entry: Entry, check: bool) -> dict[str, Any]:
    import systems

    device = cast(systems.Device, entry.build({}))
    ready, status = None, None
    if check:
        try:
            ready, status = True, device.check()
        except systems.DeviceError as error:
            ready, status = False, str(error)
    assert entry.pairing is not None
    return {
        "name": entry.name,
        "title": entry.title,
        **{key: getattr(entry.pairing, key) for key in ("kind", "plant", "emulated")},
        "limits": asdict(device.limits),
        "ready": ready,
        "status": status,
    }


def _print_state(state: dict[str, Any]) -> None:
    from vlab_cli.printing import print_text

    limits = state["limits"]
    print_text(f"{state['name']}: {state['title']}", style="bold")
    if state["ready"] is not None:
        verdict, color = ("Ready", "green") if state["ready"] else ("Not ready", "red")
        print_text(f"  {verdict}. {state['status']}", style=color)
    print_text("  Rates: {:g} to {:,.0f} Hz; {}".format(*limits["fs_hz"], limits["rates"]))
    length = "periodic, with" if limits["periodic_only"] else "with"
    offset = "" if limits["offset"] else " and no offset"
    print_text(
        f"  Signals: {length} up to {limits['max_samples']:,} samples, "
        "from {:g} to {:g} V{}\n".format(*limits["input_range"], offset)
    )


def _scan(*, as_json: bool) -> None:
    import systems
    from systems.hardware.portaudio import list_cards
    from systems.hardware.serial_port import list_ports
    from vlab_cli.printing import print_json, print_text

    found: dict[str, list[str]] = {}
    for key, look in (("sound_cards", list_cards), ("serial_ports", list_ports)):
        try:
            found[key] = look()
        except systems.DeviceError as error:
            found[key] = []
            typer.echo(str(error), err=True)
    if as_json:
        print_json(found)
        return
    for key, names in found.items():
        print_text(key.replace("_", " ").capitalize(), style="bold")
        print_text("\n".join(f"  {each}" for each in names or ["none"]))
