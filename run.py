"""The same as `tnep run`. Hydra's tab completion serves only files that say @hydra.main."""

import sys

from tnep.cli import main

if __name__ == "__main__":
    sys.exit(main(["run", *sys.argv[1:]]))
