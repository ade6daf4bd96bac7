"""The lesson on the error bounds of a fitted model."""
