"""`vlab devices`."""

from __future__ import annotations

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
    from systems.hardware.tclab import list_ports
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
