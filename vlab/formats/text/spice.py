"""LTspice's export of a stepped simulation, in which a line of text starts each run."""

from __future__ import annotations

import re
from dataclasses import replace

from vlab.core.errors import Notice
from vlab.formats.recording import Recording, merged
from vlab.formats.text.delimited import read_text
from vlab.store.limits import require_channels, require_values

_RUN = re.compile(r"(?m)^Step Information:(.*)$")


def is_stepped(text: str) -> bool:
    return _RUN.match(text, text.find("\n") + 1) is not None


def read_stepped(name: str, text: str) -> Recording:
    """The runs side by side, as V(out) run 1, V(out) run 2 and so on."""
    names, *rest = _RUN.split(text)
    require_channels(name, len(rest) // 2)
    parts, channels, values = [], 0, 0
    for run, (settings, data) in enumerate(zip(rest[::2], rest[1::2], strict=True), start=1):
        part = read_text(f"run {run} of {name}", names + data)
        new_names = {each: f"{each} run {run}" for each in part.channels}
        channels += len(new_names)
        values += sum(each.size for each in part.channels.values())
        require_channels(name, channels)
        require_values(name, values)
        told = Notice("joined-segments", f"Run {run} has {' '.join(settings.split())[:200]}.")
        parts.append((replace(part, warnings=(told, *part.warnings)), new_names))
    return merged(name, parts)
