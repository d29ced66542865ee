"""`python -m symreplan`."""

import sys

from symreplan.cli import main

if __name__ == "__main__":
    sys.exit(main())
