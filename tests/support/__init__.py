"""Helpers and Hypothesis strategies that several test modules use."""

import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

import vlab
from systems.catalog import CATALOG

ROOT = Path(__file__).parents[2]


def db(ratio):
    return 10 * np.log10(ratio)


def spectrum(samples):
    return np.fft.rfft(samples) / samples.shape[-1]


def kinds(result):
    return {warning.kind for warning in result.warnings}


def assert_mean(samples, expected, errors=4.5):
    """The mean of independent samples lies within so many standard errors of the expectation."""
    samples = np.asarray(samples)
    standard_error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    assert np.all(np.abs(samples.mean(axis=0) - expected) <= errors * standard_error + 1e-12)
    return standard_error


def odd_random(**changes):
    design = {"fs_hz": 1220, "period": 1024, "band_hz": (0, 200), "rms": 0.022, "seed": 1}
    return vlab.multisine(**{**design, "grid": "odd-random", "realizations": 4, **changes})


seeds = st.integers(0, 2**32)
levels = st.floats(0.2, 2.0)
grids = st.sampled_from(["full", "odd", "odd-random", "log", "odd-log"])
coefficients = st.floats(0.1, 1.0).flatmap(lambda size: st.sampled_from([size, -size]))


@st.composite
def spectra(draw, fs_hz=1000):
    """A band and an amplitude shape with up to 20 dB between its corners."""
    band_hz = (draw(st.floats(0, 0.05)) * fs_hz, draw(st.floats(0.2, 0.45)) * fs_hz)
    corners = draw(st.lists(st.floats(0.1, 1.0), min_size=3, max_size=3))
    amplitude = list(zip(np.linspace(*band_hz, 3), corners, strict=True))
    return {"fs_hz": fs_hz, "band_hz": band_hz, "amplitude": amplitude}


@contextmanager
def running_app(command, folder):
    with running_server([*command, "app"], folder) as (url, _):
        yield url


@contextmanager
def running_server(command, folder):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    output = folder / "server.txt"
    with output.open("w") as file:
        arguments = [*command, "--port", str(port), "--no-browser"]
        server = subprocess.Popen(arguments, cwd=folder, stdout=file, stderr=file)
    try:
        deadline = time.monotonic() + 120
        while "vlab is running" not in output.read_text():
            assert server.poll() is None, output.read_text()
            assert time.monotonic() < deadline, output.read_text()
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}", server
    finally:
        server.terminate()
        server.wait(30)


def run_script(code, folder):
    """What the code prints, when it runs as a file in this folder."""
    (folder / "script.py").write_text(code, encoding="utf-8")
    command = [sys.executable, "-X", "utf8", "script.py"]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def error_db(found, expected):
    return db(np.mean(np.abs(found - expected) ** 2) / np.var(expected))


def default_signal(name, **changes):
    """The multisine that `vlab run` gives this system."""
    return CATALOG[name].multisine(**{"seed": 1, **changes})
