"""Starting the library and the command, against starting NumPy. Each is a whole process."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

from ratios.report import Report
from ratios.timing import race

BASELINE = "import numpy"
EVERYTHING = "from vlab import *"  # with what loads on first use


def time_of_children() -> float:
    if sys.platform == "win32":  # it keeps no account of them
        return time.perf_counter()
    import resource

    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def compare(report: Report) -> None:
    commands = {
        code: [sys.executable, "-c", code] for code in (BASELINE, "import vlab", EVERYTHING)
    }
    commands["vlab --help"] = [str(Path(sys.executable).with_name("vlab")), "--help"]
    # An installed package has its bytecode, so a checkout may keep its own too.
    variables = {
        key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"
    }
    run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL, env=variables)
    calls = {name: partial(run, command) for name, command in commands.items()}
    timings = race(calls, 11, clock=time_of_children)
    report.times(timings)
    baseline = timings.pop(BASELINE)
    for name, timing in timings.items():
        report.at_most(f"{name} over numpy", timing.warm_s / baseline.warm_s, 3)


if __name__ == "__main__":
    with Report("Startup") as section:
        compare(section)
