"""The `tnep` command: one file a subcommand, imported only when it is called."""

from tnep.cli.entry import main

__all__ = ["main"]
