"""Drawing the block diagram of a plant."""

from __future__ import annotations

from html import escape

from systems.entry import Schematic

_ROW, _BACK_ROW, _BLOCK, _PITCH = 48, 122, 112, 142
_LEAST_WIDTH = 520  # about that of a column, so that the text keeps its size
_STROKE = 'stroke="#333" stroke-width="1.5"'


def _text(x: float, y: float, label: str, anchor: str = "middle") -> str:
    lines = label.split("|")
    top = y + 5 - 8.5 * (len(lines) - 1)
    return "".join(
        f'<text x="{x}" y="{top + 17 * at}" text-anchor="{anchor}">{escape(line)}</text>'
        for at, line in enumerate(lines)
    )


def _block(x: float, y: float, label: str, width: float = _BLOCK) -> str:
    look = (
        'fill="#fdeeee" stroke="#d62728" stroke-width="3"'
        if label.startswith("~")
        else f'fill="white" {_STROKE}'
    )
    box = f'<rect x="{x - width / 2}" y="{y - 24}" width="{width}" height="48" rx="5" {look}/>'
    return box + _text(x, y, label.lstrip("~"))


def _arrow(path: str) -> str:
    return f'<path d="{path}" fill="none" {_STROKE} marker-end="url(#tip)"/>'


def describe(schematic: Schematic) -> str:
    """A text alternative."""

    def named(label: str) -> str:
        return label.lstrip("~").replace("|", " ") + " (nonlinear)" * label.startswith("~")

    start, end = schematic.signals
    path = ", then ".join(map(named, schematic.forward))
    text = f"Block diagram from {start or 'the input'} to {end or 'the output'}: {path}."
    if schematic.back:
        text += f" The output is fed back through {named(schematic.back)}, and subtracted."
    return text


def draw(schematic: Schematic) -> str:
    """As SVG. Nonlinear blocks have a thick red edge."""
    node = max(70, 8 * len(schematic.signals[0]) + 16)
    left, margin = (
        node + (30 if schematic.back else -10),
        max(50, 8 * len(schematic.signals[1]) + 8),
    )
    width = max(_LEAST_WIDTH, left + _PITCH * len(schematic.forward) + margin)
    start, end, right = 16, width - 16, width - margin
    pitch = (right - left) / len(schematic.forward)
    parts = [
        _text(start, _ROW - 16, schematic.signals[0], "start"),
        _text(end, _ROW - 16, schematic.signals[1], "end"),
    ]
    x: float = start
    if schematic.back:
        half = max(120, 4.4 * max(map(len, schematic.back.split("|"))))
        middle, branch = (left + right) / 2, right + 14
        parts += [
            _arrow(f"M{start} {_ROW}H{node - 11}"),
            f'<circle cx="{node}" cy="{_ROW}" r="11" fill="white" {_STROKE}/>',
            _text(node, _ROW, "+") + _text(node - 13, _ROW + 24, "−"),
            _arrow(f"M{branch} {_ROW}V{_BACK_ROW}H{middle + half}"),
            _block(middle, _BACK_ROW, schematic.back, 2 * half),
            _arrow(f"M{middle - half} {_BACK_ROW}H{node}V{_ROW + 11}"),
        ]
        x = node + 11
    for at, label in enumerate(schematic.forward):
        centre = left + (at + 0.5) * pitch
        parts += [_arrow(f"M{x} {_ROW}H{centre - _BLOCK / 2}"), _block(centre, _ROW, label)]
        if schematic.inner and schematic.inner[0] == at:
            parts.append(_text((x + centre - _BLOCK / 2) / 2, _ROW - 16, schematic.inner[1]))
        x = centre + _BLOCK / 2
    parts.append(_arrow(f"M{x} {_ROW}H{end}"))
    height = (_BACK_ROW if schematic.back else _ROW) + 44
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" '
        'font-family="sans-serif" font-size="15"><defs><marker id="tip" viewBox="0 0 10 10" '
        'refX="10" refY="5" markerWidth="7" markerHeight="7" orient="auto">'
        '<path d="M0 0L10 5L0 10Z" fill="#333"/></marker></defs>'
        f'<rect width="100%" height="100%" rx="8" fill="white"/>{"".join(parts)}</svg>'
    )
