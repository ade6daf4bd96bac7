"""The resonance of the Duffing plant rises with the level, and so does its distortion."""

import systems
import vlab

plant = systems.Duffing()
for rms in (0.005, 0.01, 0.022, 0.05, 0.1):
    signal = vlab.multisine(
        fs_hz=1220, period=4096, band_hz=(0, 200), rms=rms, grid="odd", realizations=20, seed=1
    )
    analysis = vlab.analyze(plant.measure(signal, periods=2, seed=2), fit=(0, 2))
    resonance_hz = analysis.model.modes[0].frequency_hz
    total_db = analysis.levels[0].total_db
    print(f"{1000 * rms:5.0f} mV: {resonance_hz:.1f} Hz, total distortion {total_db:.1f} dB")
