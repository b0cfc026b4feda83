"""Draw the figure of formulas.md: `python docs/figures/fit.py`."""

import re
from pathlib import Path

from matplotlib import pyplot

FOLDER = Path(__file__).parent

page = (FOLDER.parent / "formulas.md").read_text(encoding="utf-8")
figure = pyplot.figure(figsize=(6, 3.4), layout="constrained")
exec(re.findall(r"```python\n(.*?)```", page, flags=re.DOTALL)[0], {})
figure.savefig(FOLDER / "fit.png", dpi=90)
