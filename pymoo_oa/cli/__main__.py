import sys

from pymoo_oa.cli import main

if __name__ == "__main__":
    sys.exit(main())
