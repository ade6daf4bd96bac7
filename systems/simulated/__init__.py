"""Simulated plants, with their ground truth."""
