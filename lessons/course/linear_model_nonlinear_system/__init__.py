"""The lesson on where a linear model of a nonlinear system holds."""
