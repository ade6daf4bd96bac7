"""Small pieces of English that messages share."""

from __future__ import annotations

from typing import SupportsInt


def counted(number: SupportsInt, noun: str) -> str:
    """Such as "1 period" and "2 periods"."""
    return f"{int(number)} {noun}{'' if int(number) == 1 else 's'}"
