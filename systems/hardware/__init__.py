"""Adapters for real instruments, one a file."""
