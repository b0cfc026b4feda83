"""Another name for `python -m tests.interactions.measure`, which a release's docs give."""

from tests.interactions.measure import main

if __name__ == "__main__":
    main()
