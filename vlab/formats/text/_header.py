"""The names and units of a table's columns."""

from __future__ import annotations

import re

from vlab.core.errors import InputError
from vlab.core.words import counted
from vlab.formats.cells import Row, cell_at, filled_width, is_value
from vlab.formats.columns import is_axis_name, is_time_name
from vlab.formats.rate import seconds_in
from vlab.formats.settings import is_known, plain_key, settings_in
from vlab.formats.text._layout import Layout, is_numbered_header

Label = tuple[str, str]  # a name and a unit

_UNIT = re.compile(
    r"[(\[].*[)\]]|[nuµμmckM]?(s|V|A|N|Nm|m|g|W|Pa|Hz|K|rad|bar)(/s\S*)?|°[CF]?|%|-"
    r"|(?i:m?[vas]|seconds?|volts?|amp(ere)?s?|watts?|newtons?|deg ?[cf]?|rpm|psi|db|sequence)"
)
_NAME_AND_UNIT = re.compile(r"([^()\[\]]*[^()\[\]\s])\s*[(\[]([^\[\]]*)[)\]]")
_NAME_IN_UNIT = re.compile(r"(?i)(.*?)\s?(?:\bin|/) (\S+)")
_WITH_RUN = re.compile(r"(.+) [(\[]([^\[\]]*)[)\]] ([^()\[\]]+)")  # Force (N) Run #1
_SPICE = re.compile(r"(?i)(v|i[bcdegsx]?)\(([\w:+,.#-]+)\)(.*)")  # V(out), I(R1), V(a)-V(b)
_SPICE_UNITS = {"v": "V", "i": "A"}
_NO_NODE = re.compile(r"(?i)v[munµk]?v|v(volts?|vrms|m?l|m3|rpm|mph|-)|i[munµk]?a|i(amps?|-)")
_NODE = re.compile(r"(?i)v?(in|out)|[a-z]+\d+")
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_NO_UNIT = {"value", "sequence", "-"}
_CHANNEL_ROWS = {"source", "channel", "channels", "channeldata", "channelname", "name", "label"}
_AXIS_SETTINGS = {"start", "increment", "comment", "comments"}


def _plain(cell: str) -> str:
    return " ".join(cell.translate(_WIDE_BRACKETS).split())


def split_label(cell: str) -> Label:
    cell = _plain(cell)
    if len(cell) < 200:
        if (match := _SPICE.fullmatch(cell)) and not _NO_NODE.fullmatch(cell[0] + match[2]):
            return cell, "" if match[3] else _SPICE_UNITS[cell[0].lower()]
        if match := _NAME_AND_UNIT.fullmatch(cell):
            return match[1], match[2].strip()
        if (match := _NAME_IN_UNIT.fullmatch(cell)) and _UNIT.fullmatch(match[2]):
            return match[1].strip(), match[2]
    return cell, ""


def find_labels(name: str, rows: list[Row], layout: Layout, width: int) -> dict[int, Label] | None:
    """From the rows just above the data, which has `width` cells; None if they hold no names."""
    if not rows or _is_title(rows[-1][1], layout):
        return None
    names_at, units = len(rows) - 1, []
    # Some loggers put a third row under the units, with nothing for the time.
    for at in [names_at] if cell_at(rows[-1][1], layout.numeric[0]) else [names_at, names_at - 1]:
        if at > 0 and _are_names_and_units(rows[at - 1][1], rows[at][1], layout):
            names_at, units = at - 1, rows[at][1]
            break
    line, cells = rows[names_at]
    _require_names(name, line, cells, layout, width)
    labels = {at: split_label(cell) for at, cell in enumerate(cells) if _is_name(cell, at, layout)}
    if any(seconds_in(unit) for _, unit in labels.values()):
        labels |= _units_not_nodes(labels)
    labels |= _labels_with_runs({at: _plain(cells[at]) for at in labels})
    for at in layout.numeric:
        column, unit = labels.get(at, ("", ""))
        unit = unit or cell_at(units, at).strip("()[] ")
        labels[at] = column, "" if unit.casefold() in _NO_UNIT else unit
    return _told_apart(labels, rows[:names_at], layout)


def _units_not_nodes(labels: dict[int, Label]) -> dict[int, Label]:
    """SPICE gives its time no unit. So beside t(s), the brackets of v(cm) hold a unit too."""
    found = {at: x for at, (name, _) in labels.items() if (x := _SPICE.fullmatch(name))}
    letters = [match[1] for match in found.values()]
    return {
        at: (match[1], match[2])
        for at, match in found.items()
        if letters.count(match[1]) == 1 and not match[3] and not _NODE.fullmatch(match[2])
    }


def _labels_with_runs(cells: dict[int, str]) -> dict[int, Label]:
    """PASCO writes the run after the unit. It stays in the name only if there are several."""
    found = {at: x for at, cell in cells.items() if (x := _WITH_RUN.fullmatch(cell[:200]))}
    if not any(seconds_in(match[2]) or "#" in match[3] for match in found.values()):
        return {}
    is_one_run = len({match[3] for match in found.values()}) == 1
    return {at: (x[1] if is_one_run else f"{x[1]} {x[3]}", x[2].strip()) for at, x in found.items()}


def _is_name(cell: str, column: int, layout: Layout) -> bool:
    if column > layout.numeric[-1] and ("=" in cell or plain_key(cell) in _AXIS_SETTINGS):
        return False
    return bool(cell.strip()) and column not in layout.beside


def _is_title(cells: list[str], layout: Layout) -> bool:
    if len(layout.numeric) > 1 and filled_width(cells) == 1:
        return True
    settings = list(settings_in(cells[: layout.numeric[-1] + 2]))
    first = cell_at(cells, 0)
    is_setting = any(is_known(each) and each.value[:1].isdigit() for each in settings[:1])
    return not layout.beside and (is_setting or first.endswith((":", "=")))


def _are_names_and_units(upper: list[str], lower: list[str], layout: Layout) -> bool:
    names = [cell_at(upper, at) for at in layout.numeric]
    units = [cell_at(lower, at) for at in layout.numeric]
    if not all(names[1:]) or not any(names) or any(map(is_value, units)) or is_time_name(units[0]):
        return False
    if any(map(is_value, names)) and not is_numbered_header(names):
        return False
    if units[0].casefold() in ("second", "seconds"):  # these are names too, under any setting
        return is_axis_name(names[0])
    if seconds_in(units[0].strip("()[]")) or units[0].casefold() == "sequence":
        return True
    known = sum(bool(_UNIT.fullmatch(unit)) for unit in units)
    return known > 0 and 2 * known >= sum(map(bool, units)) + (not is_axis_name(names[0]))


def _require_names(name: str, line: int, cells: list[str], layout: Layout, width: int) -> None:
    named = [at for at, cell in enumerate(cells) if _is_name(cell, at, layout)]
    count = max(named, default=-1) + 1
    if not layout.numeric[-1] < count <= width:
        raise InputError(
            f"Line {line} of {name} names {counted(count, 'column')}, but the data has "
            f"{layout.numeric[-1] + 1}. Keep one row of names above the numbers, and check the "
            "decimal mark"
        )
    names = [cell_at(cells, at) for at in layout.numeric]
    if any(map(is_value, names)) and not is_numbered_header(names):
        raise InputError(f"Line {line} of {name} mixes text and numbers: is it names or data?")


def _told_apart(labels: dict[int, Label], above: list[Row], layout: Layout) -> dict[int, Label]:
    """Columns that are all headed Voltage or Value take their names from a row of channels."""
    channels = [at for at in layout.numeric[1:] if not is_time_name(labels[at][0])]
    names = [labels[at][0] for at in channels]
    generic = all(each.casefold() in ("value", "volt") for each in names)
    if len(set(names)) == len(names) and not generic:
        return labels
    for _, cells in reversed(above):
        own = [cell_at(cells, at) for at in channels]
        if plain_key(cells[0]) in _CHANNEL_ROWS and all(own) and len(set(own)) == len(own):
            return labels | {
                at: (column, labels[at][1] or ("V" if labels[at][0].casefold() == "volt" else ""))
                for at, column in zip(channels, own, strict=True)
            }
    return labels


def labels_beside(rows: list[Row], layout: Layout) -> dict[int, Label]:
    """For columns without names: each pair of time and value may follow its own settings."""
    labels = {at: (f"column_{number + 1}", "") for number, at in enumerate(layout.numeric)}
    for at in layout.numeric:
        if at - 1 in layout.beside and at + 1 in labels:
            left = slice(max(at - 3, 0), at)
            found = {each.key: each.value for _, row in rows for each in settings_in(row[left])}
            if "sampleinterval" in found or "horizontalunits" in found:
                unit = found.get("horizontalunits", "s")
                labels[at] = "frequency" if unit.casefold() == "hz" else "time", unit
                labels[at + 1] = (
                    found.get("source") or labels[at + 1][0],
                    found.get("verticalunits", ""),
                )
    return labels
