"""A verdict on each of the paper's claims, computed from the runs of a reproduction."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from pymoo_oa.experiments.paper import measures
from pymoo_oa.experiments.paper import published as paper
from pymoo_oa.experiments.study.results import Results

Finding = tuple[bool | None, str]  # whether the claim holds, if the runs can tell; the evidence

ICEA = paper.PROPOSED
_WORDS = {True: "holds", False: "does not hold", None: "not tested"}
_NEEDS_TWO_RUNS = None, "it needs at least two runs"


def verdicts(results: Results) -> pd.DataFrame:
    rows = []
    for experiment, claims in ((paper.BENCHMARKS, ON_BENCHMARKS), (paper.CAR_DOOR, ON_CAR_DOOR)):
        for claim, check in claims.items():
            can_tell = measures.has_run(results, experiment)
            holds, evidence = check(results) if can_tell else (None, "runs are missing")
            rows.append((claim, _WORDS[holds], evidence))
    return pd.DataFrame(rows, columns=["claim", "verdict", "evidence"])


def _share(holds: pd.Series) -> str:
    """Say on which problems something holds, as in "on 2 of 9 (f1, f5)"."""
    where = f" ({', '.join(holds.index[holds])})" if 0 < holds.sum() < len(holds) else ""
    return f"on {holds.sum()} of {len(holds)}{where}"


def smallest_everywhere(column: str, moments: pd.DataFrame) -> Finding:
    table = moments[column].unstack()
    if table.isna().any(axis=None):
        return _NEEDS_TWO_RUNS
    holds = table[ICEA] < table.drop(columns=ICEA).min(axis=1)
    leaders = table[~holds].drop(columns=ICEA).idxmin(axis=1).value_counts()
    others = "".join(f"; {name} on {count}" for name, count in leaders.items())
    return bool(holds.all()), f"ICEA {_share(holds)}{others}"


def significant(experiment: paper.Experiment, moments: pd.DataFrame) -> Finding:
    if moments["runs"].min() < 2:
        return _NEEDS_TWO_RUNS
    t, critical = moments["t"].drop(ICEA, level="algorithm"), experiment.critical_t
    better, worse = (t > critical).sum(), (t < -critical).sum()
    evidence = f"of {len(t)} t-values, {better} are above {critical} and {worse} below -{critical}"
    return bool(better == len(t)), evidence


def mcea_beats_ocea(moments: pd.DataFrame) -> Finding:
    means = moments["mean"].unstack()
    holds = means["MCEA"] < means["OCEA"]
    # The paper's own Table 2 has it on seven of the nine, so most is all that it can claim.
    return bool(holds.mean() > 0.5), f"the better mean {_share(holds)}"


def _on(
    experiment: paper.Experiment, check: Callable[[pd.DataFrame], Finding]
) -> Callable[[Results], Finding]:
    return lambda results: check(measures.moments(results, experiment))


def _leads(values: pd.Series, form: str, *, largest: bool = False) -> Finding:
    """Find whether ICEA alone has the smallest of `values`, or the largest if that is asked."""
    if values.isna().any():
        return _NEEDS_TWO_RUNS
    others = values.drop(ICEA).sort_values(ascending=not largest, kind="stable")
    rival, ours, theirs = others.index[0], values[ICEA], others.iloc[0]
    shown = ("never" if np.isinf(value) else format(value, form) for value in (ours, theirs))
    evidence = "ICEA {}; the best of the others, {rival}, {}".format(*shown, rival=rival)
    return bool(ours > theirs if largest else ours < theirs), evidence


def _door(results: Results, column: str) -> pd.Series:
    return measures.moments(results, paper.CAR_DOOR).loc[measures.DOOR, column]


def _arrays_converge_faster(results: Results) -> Finding:
    area = measures.mean_progress(results).mean().sort_values(ascending=False, kind="stable")
    arrays = list(paper.WITH_ARRAYS)
    order = ", ".join(f"{name} {value:.4f}" for name, value in area.items())
    return bool(area[arrays].min() > area.drop(arrays).max()), f"mean λ over the run: {order}"


def _quickest(column: str, form: str, results: Results) -> Finding:
    holds, evidence = _leads(measures.table_4(results)[column], form)
    return holds, f"expected, to reach BEA's mean λ: {evidence}"


_on_benchmarks = partial(_on, paper.BENCHMARKS)
ON_BENCHMARKS = {
    "ICEA has the best mean on each of f1–f9": _on_benchmarks(partial(smallest_everywhere, "mean")),
    "ICEA has the smallest SD on each of f1–f9": _on_benchmarks(partial(smallest_everywhere, "sd")),
    "ICEA is significantly better on each of f1–f9": _on_benchmarks(
        partial(significant, paper.BENCHMARKS)
    ),
    "MCEA beats OCEA on most of f1–f9": _on_benchmarks(mcea_beats_ocea),
}
ON_CAR_DOOR: dict[str, Callable[[Results], Finding]] = {
    "Car door: ICEA has the best mean λ": lambda results: _leads(
        -_door(results, "mean") + 0.0, ".5f", largest=True
    ),
    "Car door: ICEA has the smallest SD": lambda results: _leads(_door(results, "sd"), ".2g"),
    "Car door: ICEA is significantly better": _on(
        paper.CAR_DOOR, partial(significant, paper.CAR_DOOR)
    ),
    "Car door: OCEA, MCEA and ICEA converge faster than the others": _arrays_converge_faster,
    "Car door: ICEA is the quickest, in seconds": partial(_quickest, "expected_seconds", ".3g"),
    "Car door: ICEA is the quickest, in evaluations": partial(_quickest, "expected_evals", ",.0f"),
}
