"""Looking into a model, and setting models and data side by side."""
