"""Closed-form results, to hold estimators and simulations against."""

from vlab.theory._static import bussgang_gain, static_gain, variance_ratio
from vlab.theory._wiener_hammerstein import multisine_gain

__all__ = ["bussgang_gain", "multisine_gain", "static_gain", "variance_ratio"]
