"""Is a linear model enough? Verdicts, classical tests, and the gain of a nonlinear model."""
