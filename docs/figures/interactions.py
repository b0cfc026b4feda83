"""Draw the figures of interactions.md: `python docs/figures/interactions.py`."""

import re
from pathlib import Path

from matplotlib import pyplot

FOLDER = Path(__file__).parent

page = (FOLDER.parent / "interactions.md").read_text(encoding="utf-8")
example: dict = {}
exec(re.findall(r"```python\n(.*?)```", page, flags=re.DOTALL)[0], example)
problem, analysis = example["problem"], example["analysis"]

analysis.plot().savefig(FOLDER / "interactions.png", dpi=70)

figure, axes = pyplot.subplots(1, 3, figsize=(12, 3.4), layout="constrained")
pairs = [("speed", "coolant"), ("depth", "coolant"), ("speed", "feed")]
for ax, pair in zip(axes, pairs, strict=True):
    analysis.plot_interaction(*pair, ax, problem=problem)
figure.savefig(FOLDER / "interaction-pairs.png", dpi=80)
