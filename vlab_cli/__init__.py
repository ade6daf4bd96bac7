"""The vlab command. It parses, calls and prints; its Python names are not public."""

from vlab_cli.commands import main

__all__ = ["main"]
