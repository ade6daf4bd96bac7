"""The lesson on even distortion, odd distortion and noise."""
