"""Draw the figures that two pages' first examples make: `python docs/figures/examples.py`."""

import re
from pathlib import Path

from matplotlib import pyplot

FOLDER = Path(__file__).parent

for page, name in ("formulas.md", "fit.png"), ("fronts.md", "front.png"):
    text = (FOLDER.parent / page).read_text(encoding="utf-8")
    figure = pyplot.figure(figsize=(6, 3.4), layout="constrained")
    exec(re.findall(r"```python\n(.*?)```", text, flags=re.DOTALL)[0], {})
    figure.savefig(FOLDER / name, dpi=90)
