"""Ten million samples from end to end: `vlab analyze`, and the page "Your data" in Chromium.

Run it as `python -m benchmarks.large_files`, on Linux. It needs 1 GB of disk and 3 GB of memory.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright
from scipy.signal import lfilter

import vlab

SAMPLES, PERIOD, FS_HZ = 10_000_000, 10_000, 10_000
FILTER = ([0.2, 0.1], [1.0, -1.2, 0.6])
VLAB = [sys.executable, "-m", "vlab_cli"]
_ROWS_AT_ONCE = 100_000


def write(path: Path, *, periodic: bool) -> None:
    random = np.random.default_rng(1)
    if periodic:
        signal = vlab.multisine(fs_hz=FS_HZ, period=PERIOD, band_hz=(0, 2000), grid="odd", seed=1)
        u = np.tile(signal.samples.ravel(), SAMPLES // PERIOD + 1)
    else:
        u = random.normal(size=SAMPLES + PERIOD)
    y = lfilter(*FILTER, u)[PERIOD:] + 1e-3 * random.normal(size=SAMPLES)
    table = np.column_stack([np.arange(SAMPLES) / FS_HZ, u[PERIOD:], y])
    with path.open("w") as file:
        file.write("time_s,u,y\n")
        for part in np.split(table, SAMPLES // _ROWS_AT_ONCE):
            file.write("%.4f,%.9g,%.9g\n" * len(part) % tuple(part.ravel().tolist()))


def peak_gb(process: subprocess.Popen[str]) -> float:
    """Waits for its end."""
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return usage.ru_maxrss * 1024 / 1e9


def by_command(path: Path, *flags: str) -> str:
    start = time.perf_counter()
    words = [*VLAB, "analyze", str(path), "--json", *flags]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        printed, peak = process.stdout.read(), peak_gb(process)
    seconds, frf = time.perf_counter() - start, json.loads(printed)["frf"]
    z = np.exp(-2j * np.pi * np.array(frf["frequency_hz"]) / FS_HZ)
    true = np.polyval(FILTER[0][::-1], z) / np.polyval(FILTER[1][::-1], z)
    error_db = np.median(np.abs(np.ravel(frf["magnitude_db"]) - 20 * np.log10(np.abs(true))))
    if not error_db < 0.1:
        sys.exit(f"The response of {path.name} is {error_db:.2f} dB off")
    return f"{seconds:.0f} s | {peak:.1f} GB"


def by_page(path: Path) -> str:
    words = [*VLAB, "app", "--no-browser"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as server:
        try:
            url = next(line for line in server.stderr if "running at" in line).split()[-1]
            seconds = _upload_and_analyse(url, path)
        finally:
            server.terminate()
        return f"{seconds:.0f} s | {peak_gb(server):.1f} GB"


def _upload_and_analyse(url: str, path: Path) -> float:
    chromium = os.environ.get("VLAB_BROWSER") or shutil.which("chromium")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.set_default_timeout(200_000)
        page.goto(f"{url}/your-data")
        start = time.perf_counter()
        page.locator("input[type=file]").first.set_input_files(path)
        page.get_by_role("button", name="Analyse").click()
        page.get_by_role("tab", name="BLA").wait_for()
        return time.perf_counter() - start


def main() -> None:
    print("| Data | Through | Time | Peak memory |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("Periodic", "Noise"):
            write(path := Path(folder, "long.csv"), periodic=kind == "Periodic")
            label = f"{kind}, {path.stat().st_size / 1e6:.0f} MB"
            print(f"| {label} | `vlab analyze` | {by_command(path)} |", flush=True)
            print(f"| {label} | Your data | {by_page(path)} |", flush=True)


if __name__ == "__main__":
    main()
