"""`python -m hybridtorch`."""

import sys

from hybridtorch.cli import main

if __name__ == "__main__":
    sys.exit(main())
