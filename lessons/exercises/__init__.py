"""Exercises in which the student writes a method in NumPy, and vlab checks it."""
