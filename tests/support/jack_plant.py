"""A JACK client named dut, with a plant in the loop. It shares no code with the product.

Output 1 is the plant's input, and output 2 its output. SIGUSR1 makes it drop one block from then
on, every few blocks.
"""

import signal
import sys
import threading

import jack
import numba
import numpy as np

RATE = 48_000
# The Silverbox circuit, five times as fast, which keeps the tests short.
M, D, K1, K2, K3 = 5.3755e-6 / 25, 2.2528e-4 / 5, 0.9906, -0.0265, 3.9166
NOISE = 2e-4


@numba.njit
def acceleration(force, x, v):
    return (force - D * v - x * (K1 + x * (K2 + x * K3))) / M


@numba.njit("void(float64[:], float64[:], float64[:])")
def respond(u, state, y):
    """y[n] belongs to u[n + 1]. The input between samples is interpolated by a cubic."""
    (x, v), h = state, 1 / RATE
    for n in range(y.size):
        y[n] = x
        middle = (9 * (u[n + 1] + u[n + 2]) - u[n] - u[n + 3]) / 16
        a1 = acceleration(u[n + 1], x, v)
        a2 = acceleration(middle, x + h / 2 * v, v + h / 2 * a1)
        a3 = acceleration(middle, x + h / 2 * (v + h / 2 * a1), v + h / 2 * a2)
        a4 = acceleration(u[n + 2], x + h * (v + h / 2 * a2), v + h * a3)
        x, v = x + h * v + h * h / 6 * (a1 + a2 + a3), v + h / 6 * (a1 + 2 * (a2 + a3) + a4)
    state[0], state[1] = x, v


def main():
    client, rng = jack.Client("dut", no_start_server=True), np.random.default_rng(0)
    inputs = [client.inports.register(f"in{n}") for n in (1, 2)]
    outputs = [client.outports.register(f"out{n}") for n in (1, 2)]
    state, history, faults = np.zeros(2), np.zeros(3), {"dropping": False, "blocks": 0}
    signal.signal(signal.SIGUSR1, lambda *_: faults.update(dropping=True))
    gone = threading.Event()
    client.set_shutdown_callback(lambda *_: gone.set())

    @client.set_process_callback
    def process(frames):
        u, y = np.concatenate([history, inputs[0].get_array()]), np.empty(frames)
        respond(u, state, y)
        history[:] = u[-3:]
        faults["blocks"] += 1
        kept = not (faults["dropping"] and faults["blocks"] % 9 == 0)
        outputs[0].get_array()[:] = kept * u[1:-2]
        outputs[1].get_array()[:] = kept * (y + NOISE * rng.standard_normal(frames))
        with open(sys.argv[1], "r+b", buffering=0) as file:  # noqa: PTH123
            file.write(b"1" if u.any() else b"0")

    with client:
        print("ready", flush=True)
        while not gone.wait(0.1):
            pass


if __name__ == "__main__":
    main()
