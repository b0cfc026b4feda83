"""A second way in to the `pymoo-oa` command, which installed scripts of earlier releases call."""

import sys

from pymoo_oa.cli import main

if __name__ == "__main__":
    sys.exit(main())
