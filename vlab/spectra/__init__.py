"""The first step with periodic data: its spectra, its lines and its faults."""
