"""A plant of your own. Try `vlab run pendulum.py`, or `vlab app --plant pendulum.py`."""

import math

import systems
import vlab


def swing(x, torque):
    angle, speed = x
    return speed, torque - 0.4 * speed - 9.81 * math.sin(angle)


plant = systems.Ode(
    swing,
    rest=[0, 0],
    input_names=[vlab.Channel("torque", "N·m")],
    output_names=[vlab.Channel("angle", "rad")],
    output_noise=1e-3,
)
defaults = {"fs_hz": 10, "period": 2048, "band_hz": (0, 1.5), "rms": 1.5}

if __name__ == "__main__":
    signal = vlab.multisine(**defaults, grid="odd-random", realizations=8, seed=1)
    print(vlab.analyze(plant.measure(signal, seed=1)).verdicts[0])
