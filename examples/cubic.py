"""The cubic Wiener-Hammerstein plant of the coverage studies. Its BLA is of second order in z."""

from numpy.polynomial import Polynomial

import systems
import vlab

plant = systems.WienerHammerstein(
    first=([0.3, 0.2], [1, -0.5]),
    nonlinearity=Polynomial([0, 0, 0, 1]),
    second=([0.3, -0.1], [1, -0.8]),
    output_noise=0.01,
)
defaults = {"fs_hz": 1000, "period": 2048, "band_hz": (0, 400)}

if __name__ == "__main__":
    print(plant.truth(vlab.multisine(**defaults)).method)
