"""The plant of assignment-1-own.toml: two resonances, with peaks of about the same height."""

import numpy as np
from scipy import signal

import systems


def plant(first_hz=5.0, second_hz=20.0, damping=0.05):
    rates = 2 * np.pi * np.array([first_hz, second_hz])
    first, second = (np.array([1 / w**2, 2 * damping / w, 1]) for w in rates)
    both = signal.lti(first + second, np.convolve(first, second))
    return systems.Linear(both, output_noise=0.01)


defaults = {"fs_hz": 200, "period": 512, "band_hz": (0, 40), "fit": (2, 4)}
