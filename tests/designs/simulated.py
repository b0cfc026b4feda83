"""How often the default analysis names the best levels, in simulated fractional experiments.

    python tests/designs/simulated.py [--against PYTHON] [--count 1000] [--seed 0]

PYTHON is the interpreter of another release, whose default is then shown beside this one's.
"""

import argparse
import json
import subprocess
from itertools import product

import numpy as np
import pandas as pd

from pymoo_oa import analyze_experiment, orthogonal_array


def fraction(n_base, *generators):
    """A two-level design in standard order, coded ±1. A generator is a word such as "ABC"."""
    base = 2 * (np.arange(2**n_base)[:, None] >> np.arange(n_base) & 1) - 1
    added = [base[:, [ord(letter) - 65 for letter in word]].prod(axis=1) for word in generators]
    return np.column_stack([base, *added])


FAMILIES = {  # the array, and the number of runs that are lost
    "2^(4-1)": (fraction(3, "ABC"), 0),
    "2^(4-1), twice": (np.tile(fraction(3, "ABC"), (2, 1)), 0),
    "2^(5-2)": (fraction(3, "AB", "AC"), 0),
    "2^(5-1)": (fraction(4, "ABCD"), 0),
    "2^(5-1), a run lost": (fraction(4, "ABCD"), 1),
    "2^(6-2)": (fraction(4, "ABC", "BCD"), 0),
    "2^(8-4)": (fraction(4, "BCD", "ACD", "ABC", "ABD"), 0),
    "2^(7-2)": (fraction(5, "ABCD", "ABDE"), 0),
    "L12, 6 factors": (2 * orthogonal_array("L12")[:, :6] - 1, 0),
    "L18, 5 factors": (orthogonal_array("L18")[:, 1:6] - 1, 0),
}


def experiment(array, n_lost, rng):
    """Two or three real factors and an interaction, with coefficients of 0.5 to 3 times the noise.

    The interaction joins two real factors, or one time in four a real factor and another.
    """
    order, n_real = rng.permutation(array.shape[1]), rng.integers(2, 4)
    pair = order[[0, n_real]] if rng.random() < 0.25 else order[:2]
    *slopes, twist = rng.uniform(0.5, 3, n_real + 1) * rng.choice([-1, 1], n_real + 1)

    def mean(settings):
        return settings[:, order[:n_real]] @ slopes + twist * settings[:, pair].prod(axis=1)

    y = mean(array) + rng.normal(size=len(array))
    y[rng.choice(len(y), n_lost, replace=False)] = np.nan
    corners = np.array(list(product([-1, 1], repeat=array.shape[1])))
    return y, {k: corners[mean(corners).argmax(), k] for k in {*order[:n_real], *pair}}


def outcomes(count, seed, families=FAMILIES):
    """For each experiment: whether the default and main effects alone are right, and on pure noise,
    the share of the terms that the default calls significant."""
    rng, rows = np.random.default_rng(seed), []
    for family in np.resize(list(families), count):
        array, n_lost = FAMILIES[family]
        y, truth = experiment(array, n_lost, rng)
        row = {"family": family}
        for name, options in ("default", {}), ("main effects", {"order": 1}):
            levels = list(analyze_experiment(array, y, **options).best().setting.values())
            row[name] = float(all(levels[k] == level for k, level in truth.items()))
        noise = analyze_experiment(array, 0 * y + rng.normal(size=len(y))).anova["p"].dropna()
        rows.append(row | {"false alarms": (noise < 0.05).mean()})
    return pd.DataFrame(rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="PYTHON")
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--json", action="store_true")
    args = parser.parse_args()
    table = outcomes(args.count, args.seed)
    if args.json:
        return print(json.dumps(table["default"].tolist()))
    peers = ["main effects"]
    if args.against:
        command = [args.against, __file__, f"--count={args.count}", f"--seed={args.seed}", "--json"]
        table["other release"] = json.loads(subprocess.check_output(command))
        peers.append("other release")
    table = pd.concat([table, table.assign(family="all")])
    shown = table.groupby("family", sort=False)[["default", *peers, "false alarms"]].mean()
    for peer in peers:
        lead = (table["default"] - table[peer]).groupby(table["family"].to_numpy())
        shown[f"lead on {peer}, in errors"] = (lead.mean() / lead.sem()).fillna(0)
    print(shown.round(3).to_string())


if __name__ == "__main__":
    main()
