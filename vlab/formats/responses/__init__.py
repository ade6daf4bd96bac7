"""Frequency responses that were measured elsewhere."""
