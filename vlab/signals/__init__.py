"""Excitation signals."""
