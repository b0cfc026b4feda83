"""Draws mating.png: `python docs/figures/mating.py`."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from pymoo_oa import InteractionCrossover, MainEffectCrossover, OrthogonalCrossover
from pymoo_oa.operators.draws import Draws

PARENTS = np.array([[0.0, 4, 2, 0, 1], [6, 1, 5, -3, 2]])
COLOURS = ["#c6dbef", "#fff3c4", "#fdc9a6"]
RULES = {"OC": OrthogonalCrossover, "MC": MainEffectCrossover, "IC": InteractionCrossover}

plan = MainEffectCrossover(prob=1).plan(PARENTS[:, None], np.random.default_rng(1), Draws())
trials = plan.trials()
values = ((trials - [5, 3, 3, -2, 2]) ** 2).sum(axis=2)
figure, (left, middle, right) = plt.subplots(1, 3, figsize=(11, 3.9), layout="constrained")


def table(ax, title, points, labels):
    for row, (point, label) in enumerate(zip(points, labels, strict=True)):
        levels = np.abs(plan.levels[:, 0] - point).argmin(axis=0)
        for column, (x, level) in enumerate(zip(point, levels, strict=True)):
            ax.add_patch(plt.Rectangle((column, row), 1, 1, fc=COLOURS[level], ec="white"))
            ax.text(column + 0.5, row + 0.5, f"{x:g}", ha="center", va="center")
        ax.text(-0.15, row + 0.5, label, ha="right", va="center")
        value = ((point - [5, 3, 3, -2, 2]) ** 2).sum()
        ax.text(5.15, row + 0.5, "" if "level" in label else f"f = {value:g}", va="center")
    for cut in np.flatnonzero(np.diff(plan.factors[0])) + 1:
        ax.plot([cut, cut], [0, len(points)], color="black", linewidth=1.5)
    ax.set(xlim=(-2, 6.8), ylim=(9, 0), title=title)
    ax.axis("off")


names = ["parent 1", "parent 2", "level 0", "level 1", "level 2"]
table(left, "1. Levels, and cuts into four factors", [*PARENTS, *plan.levels[:, 0]], names)
rows = ["".join(map(str, row)) for row in plan.effects.array]
table(middle, "2. A trial for each row of L9", trials[0], rows)
children = [rule().children(plan, trials, values)[:, 0] for rule in RULES.values()]
names = [f"{rule} child {k}" for rule in RULES for k in (1, 2)]
table(right, "3. The children of each rule", np.vstack(children), names)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)
