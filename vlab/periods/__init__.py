"""Cutting a recording into realizations and periods."""
