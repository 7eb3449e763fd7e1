"""Runs the command line as `python -m ddscvx`."""

import sys

from ddscvx.cli import main

sys.exit(main())
