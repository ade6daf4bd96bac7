"""Parametric models of the best linear approximation."""
