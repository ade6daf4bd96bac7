"""The lesson on describing functions, swept sines and restoring forces."""
