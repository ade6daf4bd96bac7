"""Running ngspice once, and reading its result or its complaint."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vlab.core.errors import InputError, VlabError

_POLL_S = 0.1
_WINDOWS_FOLDERS = ("C:/Spice64/bin", "C:/Program Files/Spice64/bin")
_WAY_OUT = (
    "Install it with `apt install ngspice` or `brew install ngspice`. On Windows, unpack the "
    "download from ngspice.sourceforge.io to C:\\Spice64. If it is elsewhere, set VLAB_NGSPICE to "
    "the path of ngspice, or of ngspice_con.exe on Windows"
)
# After these ngspice may go on, with a circuit that is not the one that was written.
_FAULT = re.compile(
    r"(?im)^\s*(fatal )?error\b|simulation\(s\) aborted|not a valid .* line|has no value"
    r"|unable to find definition|can't find model|value is too small|resistance to+ low"
    r"|cannot open file"
)
_CHATTER = re.compile(
    r"(?i)note:|circuit:|doing analysis|reference value|no\. of data|total |current |maximum "
    r"|shared |text |stack |library |trying gmin|supplies reduced|reducing trtol|binary raw"
    r"|using .* solver|warning: (further gmin|.*stepping failed)|warning: v\S+ (has no|no dc)"
    r"|override trtol|dram |error$|netlist :|or no active"
    r"|error: (circuit not parsed|there aren't any circuits)"
    r"|simulation interrupted|initial transient|last node volt|node .*voltage|[- ]+$"
    r"|\S+( [-+.\de]+){1,2}( \*)?$"  # a row in a table of voltages
)
_MOST_QUOTED = 8


class RunError(InputError):
    """ngspice could not read or solve the circuit. The text is its own."""


def find_program() -> str:
    if named := os.environ.get("VLAB_NGSPICE"):
        path = Path(named.strip('"'))
        # On Windows, ngspice.exe opens a window and prints nothing.
        places = [path / "ngspice_con", path / "ngspice", path.parent / f"{path.stem}_con", path]
        problem = f"VLAB_NGSPICE={named} is no program"
    else:
        places = [Path("ngspice_con"), Path("ngspice")]
        if sys.platform == "win32":
            places[1:] = [Path(folder) / "ngspice_con.exe" for folder in _WINDOWS_FOLDERS]
        problem = "A circuit needs the program ngspice, which was not found"
    for place in places:
        if program := shutil.which(str(place)):
            return str(Path(program).absolute())
    raise VlabError(f"{problem}. {_WAY_OUT}")


def is_installed() -> bool:
    with suppress(VlabError):
        return bool(find_program())
    return False


def run(
    cards: Sequence[str],
    *,
    other_dialect: bool,
    files: Mapping[str, str],
    limit_s: float,
    waiting: Callable[[], object],
) -> dict[str, NDArray[Any]]:
    """The vectors of the one analysis in `cards`. An exception from `waiting` ends the run."""
    program = find_program()
    # It takes the place of the user's own start-up file, so that a result is the same anywhere.
    start_up = "set filetype=binary\nset xtrtol=7\nset num_threads=1\n"
    start_up += "set ngbehavior=ltpsa\n" * other_dialect
    # With the seed, a part with a random value is the same part in each run.
    deck = "\n".join(["vlab", *cards, ".option seed=1", ".end", ""])
    with tempfile.TemporaryDirectory(prefix="vlab-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        for file, text in {".spiceinit": start_up, "circuit.cir": deck, **files}.items():
            (folder / file).write_text(text, encoding="utf-8")
        command = [program, "-b", "-r", "result.raw", "circuit.cir"]
        status, log = _wait_for(command, folder, limit_s, waiting)
        result = folder / "result.raw"
        if status or _FAULT.search(log) or not result.exists():
            raise RunError(_cause(log) or f"It ended with status {status}, and gave no cause.")
        return _read_raw(result.read_bytes(), log)


def _wait_for(
    command: list[str], folder: Path, limit_s: float, waiting: Callable[[], object]
) -> tuple[int, str]:
    try:
        # If Python is killed outright, the broken pipe ends ngspice at its next progress line.
        process = subprocess.Popen(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise VlabError(f"{command[0]} does not start: {error.strerror}. {_WAY_OUT}") from None
    end_s = time.monotonic() + limit_s
    with process:
        try:
            while time.monotonic() < end_s:
                try:
                    log, _ = process.communicate(timeout=_POLL_S)
                except subprocess.TimeoutExpired:
                    waiting()
                else:
                    return process.returncode, log.decode(errors="replace")
        finally:
            process.kill()
    raise VlabError(
        f"ngspice had not finished one record after {limit_s:.0f} s, and was stopped. Look for a "
        "part that switches or oscillates far faster than the sampling rate"
    )


def _cause(log: str) -> str:
    # Line numbers are those of our own file, and would mislead.
    lines = (re.sub(r"(?i) (on|in) line \d+.*|line no\. \d+", "", x) for x in log.splitlines())
    spaced = (" ".join(line.split()) for line in lines)
    telling = dict.fromkeys(line[:200] for line in spaced if line and not _CHATTER.match(line))
    kept = list(telling)
    first = next((at for at, line in enumerate(kept) if _FAULT.search(line)), 0)
    start = max(0, min(first - _MOST_QUOTED // 2, len(kept) - _MOST_QUOTED))
    return "\n".join(f"    {line}" for line in kept[start : start + _MOST_QUOTED])


def _read_raw(content: bytes, log: str) -> dict[str, NDArray[Any]]:
    header, _, values = content.partition(b"Binary:\n")
    text = header.decode(errors="replace")
    names = re.findall(r"(?m)^\t\d+\t(\S+)", text)
    kind = np.dtype(complex if re.search(r"Flags:.*complex", text) else float)
    points = len(values) // (kind.itemsize * len(names)) if names else 0
    if not points:
        raise RunError(_cause(log) or "It gave no result, and no cause.")
    table = np.frombuffer(values, kind, points * len(names)).reshape(points, -1)
    return dict(zip(map(str.lower, names), table.T, strict=True))
