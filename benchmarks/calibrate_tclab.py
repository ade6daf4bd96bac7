"""The heat balance of the calibrated TCLab emulator, fitted to one record of a real board.

    python -m benchmarks.calibrate_tclab      with VLAB_DATA set to the folder of the data

It prints the numbers, and the rms error of each sensor on that record and on the others.
"""

import os
import sys
from pathlib import Path

import numpy as np
from scipy import io, optimize

from systems.hardware.emulators.heat_balance import HeatBalance

TRAINING, VALIDATION = "prbs_test_60min.mat", "prbs_test_60min_val.mat"
OTHER_BOARD = ("tclab_step_test.csv", "tclab_sine_test_5min_period.csv")
START = HeatBalance(0.5, 0.5, 0.003, 0.002, 0.002, 20)


def read(folder, name):
    """Columns of time, Q1, Q2, T1 and T2."""
    if name.endswith(".mat"):
        return io.loadmat(folder / "tclab" / name)["data"]
    return np.loadtxt(folder / "tclab" / name, delimiter=",", skiprows=1)[:, [0, 3, 4, 1, 2]]


def errors_c(board, record):
    """A free simulation. The first readings give the start, and their mean the ambient."""
    first = record[0, 3:].tolist()
    state, ambient_c, simulated = first + first, sum(first) / 2, [first]
    shares = (record[:-1, 1:3] / 100).tolist()
    for seconds, share in zip(np.diff(record[:, 0]).tolist(), shares, strict=True):
        state = board.after(seconds, state, share, ambient_c)
        simulated.append(state[2:])
    return np.array(simulated) - record[:, 3:]


def rms_c(board, record):
    return np.sqrt(np.mean(errors_c(board, record) ** 2, axis=0))


def calibrate(record):
    def residuals(values):
        return errors_c(HeatBalance(*values.tolist()), record).ravel()

    fit = optimize.least_squares(residuals, START, x_scale=START, bounds=(0, np.inf), ftol=1e-6)
    return HeatBalance(*(round(float(f"{value:.4g}"), 6) for value in fit.x))


if __name__ == "__main__":
    if "VLAB_DATA" not in os.environ:
        sys.exit(__doc__)
    folder = Path(os.environ["VLAB_DATA"])
    board = calibrate(read(folder, TRAINING))
    print(board)
    for name in (TRAINING, VALIDATION, *OTHER_BOARD):
        print("{}: {:.2f} and {:.2f} °C".format(name, *rms_c(board, read(folder, name))))
