"""The fine steering mirror at order 28: 3 inputs, 3 outputs and 3839 lines.

    python benchmarks/mirror.py DATA_FOLDER [--peer PYTHON]

The folder holds fsm/u_100mV_train.npy and its three companions. PYTHON is the interpreter of an
environment with freq-statespace 0.2, which is then timed on the same data. The model is that of
`fit_state_space` with its defaults, and the test records serve only for the error.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

ORDER, FS_HZ, LINES = 28, 6400, np.arange(1, 3840)
PUBLISHED_UM, PEER_ITERATIONS, TIMES_AS_FAST = 0.114, 300, 5


def records(data_folder: str | Path, part: str) -> list[Any]:
    """u and y as [sample, channel, record, period]."""
    return [np.load(Path(data_folder) / "fsm" / f"{name}_100mV_{part}.npy") for name in "uy"]


def error_um(simulated: Any, measured: Any) -> float:
    """As published: the mean of the rms over outputs and records."""
    return float(1e6 * np.sqrt(np.mean((simulated - measured) ** 2, axis=(0, 3))).mean())


def run_vlab(data_folder: str | Path) -> dict[str, Any]:
    import vlab

    u, y = (each.transpose(2, 3, 1, 0) for each in records(data_folder, "train"))
    start = time.perf_counter()
    model = vlab.fit_state_space(vlab.Measurement(u=u, y=y, fs_hz=FS_HZ), order=ORDER)
    seconds = time.perf_counter() - start
    u, y = records(data_folder, "test")
    # The records are in steady state, so their last period runs once ahead of them.
    played = np.concatenate([u[..., -1:], u], axis=-1).transpose(2, 1, 3, 0)
    simulated = model.simulate(played.reshape(*played.shape[:2], -1))
    simulated = simulated.reshape(played.shape).transpose(3, 1, 0, 2)[..., 1:]
    return {"seconds": seconds, "error_um": error_um(simulated, y), "stable": model.stable}


def run_peer(data_folder: str | Path) -> dict[str, Any]:
    import freq_statespace as fss
    import optimistix

    u, y = records(data_folder, "train")
    start = time.perf_counter()
    data = fss.create_data_object(u, y, FS_HZ, LINES)
    # Its default solver asks for 26 GB.
    solver = optimistix.BFGS(rtol=1e-6, atol=1e-8)
    model = fss.lin.subspace_id(data, ORDER)
    model = fss.lin.optimize(model, data, solver=solver, max_iter=PEER_ITERATIONS)
    stable = bool(np.abs(np.linalg.eigvals(np.asarray(model.A))).max() < 1)
    seconds = time.perf_counter() - start
    u, y = records(data_folder, "test")
    simulated = np.asarray(model.simulate(u, offset=len(u))[0])
    return {"seconds": seconds, "error_um": error_um(simulated, y), "stable": stable}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data_folder")
    parser.add_argument("--peer", metavar="PYTHON", help="an interpreter with freq-statespace")
    parser.add_argument("--as-peer", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.as_peer:
        print(json.dumps(run_peer(arguments.data_folder)))
        return
    results = {"vlab": run_vlab(arguments.data_folder)}
    met = results["vlab"]["stable"] and results["vlab"]["error_um"] <= PUBLISHED_UM
    if arguments.peer:
        command = [arguments.peer, __file__, arguments.data_folder, "--as-peer"]
        printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
        results["freq-statespace"] = json.loads(printed.splitlines()[-1])
    for name, result in results.items():
        stability = "stable" if result["stable"] else "unstable"
        print(f"{name:<16}{result['error_um']:.4f} um in {result['seconds']:.1f} s, {stability}")
    print(f"{'published':<16}{PUBLISHED_UM} um")
    if arguments.peer:
        ratio = results["freq-statespace"]["seconds"] / results["vlab"]["seconds"]
        print(f"vlab is {ratio:.1f} times as fast; the target is {TIMES_AS_FAST}")
        met = met and ratio >= TIMES_AS_FAST
    if hasattr(os, "getloadavg"):
        print(f"The machine's load was {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
    sys.exit(not met)


if __name__ == "__main__":
    main()
