"""The same as `tnep run`."""

import sys

from tnep.cli import main

if __name__ == "__main__":
    sys.exit(main(["run", *sys.argv[1:]]))
