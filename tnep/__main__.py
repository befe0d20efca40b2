import sys

from tnep.cli import main

sys.exit(main())
