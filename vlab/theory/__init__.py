"""Closed-form results, to hold estimators and simulations against."""

from vlab.theory._approximation import least_squares_polynomial, taylor_polynomial
from vlab.theory._spectra import (
    dip_loss_db,
    direct_estimate_limit,
    filtered_uniform_bla,
    reachable_lines,
    sine_harmonics,
)
from vlab.theory.static import bussgang_gain, static_gain, variance_ratio
from vlab.theory.volterra import volterra_bla
from vlab.theory.wiener_hammerstein import multisine_gain

__all__ = [
    "bussgang_gain",
    "dip_loss_db",
    "direct_estimate_limit",
    "filtered_uniform_bla",
    "least_squares_polynomial",
    "multisine_gain",
    "reachable_lines",
    "sine_harmonics",
    "static_gain",
    "taylor_polynomial",
    "variance_ratio",
    "volterra_bla",
]
