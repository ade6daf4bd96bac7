"""The lesson on choosing between a linear and a nonlinear model."""
