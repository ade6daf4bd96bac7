"""Distortion analysis and the best linear approximation, without a model."""
