"""The whole chain in one call."""
