"""Hydra's tab completion, which knows nothing of subcommands."""

import os
import re
import sys
from collections.abc import Iterable

COMPLETION_FLAGS = ("-sc", "--shell-completion")


def complete(arguments: list[str], commands: Iterable[str]) -> int:
    """Install the completion, or answer the shell's query about the line in COMP_LINE."""
    line = os.environ.get("COMP_LINE", "")
    is_query = any("query=" in argument for argument in arguments)
    by_script = sys.argv[0].endswith("run.py")
    if is_query and not by_script:
        command, rest = re.fullmatch(r"\s*\S*\s*(\S*)(.*)", line, re.DOTALL).groups()  # type: ignore[union-attr]
        if not rest:
            print(*(name for name in commands if name.startswith(command)), sep="\n")
        if not rest or command != "run":
            return 0
        line = f"tnep{rest}"
    # A finished `experiment=NAME` is short for `+experiment=NAME`.
    os.environ["COMP_LINE"] = re.sub(r" (?=experiment=\S+ )", " +", line)
    from tnep.cli.running import run_command

    return run_command(arguments, "run.py" if by_script else "tnep")
