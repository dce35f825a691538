"""`python -m domainifs` is the command."""

import sys

from domainifs.cli import main

if __name__ == "__main__":
    sys.exit(main())
