"""The estimators of the best linear approximation and its distortion, without a model."""
