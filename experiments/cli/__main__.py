import sys

from pymoo_oa.experiments.cli import main

if __name__ == "__main__":
    sys.exit(main())
