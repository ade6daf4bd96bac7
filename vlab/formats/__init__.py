"""Readers of other people's formats. Each gives a Recording."""
