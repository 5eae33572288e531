"""Runs the command line, for `python -m sicsched`."""

import sys

from sicsched.cli import main

if __name__ == "__main__":
    sys.exit(main())
