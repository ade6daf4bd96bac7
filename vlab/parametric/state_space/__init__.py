"""State-space models for any number of inputs and outputs."""
