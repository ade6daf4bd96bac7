"""Nonlinear models of linear blocks and static curves, fitted on their simulation error."""
