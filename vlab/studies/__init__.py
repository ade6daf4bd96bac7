"""Monte Carlo studies of estimators against the truth."""
