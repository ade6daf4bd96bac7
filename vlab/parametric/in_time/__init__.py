"""The prediction-error method: its data, its errors, its starts and its searches."""
