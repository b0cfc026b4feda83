"""The paper's own measures, taken from the runs of a reproduction."""

import numpy as np
import pandas as pd

from pymoo_oa.experiments.paper import published as paper
from pymoo_oa.experiments.study.results import Results, best_so_far, best_values
from pymoo_oa.experiments.study.statistics import effort, welch_t

(DOOR,) = paper.CAR_DOOR.problems


def has_run(results: Results, experiment: paper.Experiment) -> bool:
    """Return whether each algorithm of an experiment has a result on each of its problems."""
    return all(
        results.cells.get(problem, {}).keys() == set(experiment.algorithms)
        for problem in experiment.problems
    )


def moments(results: Results, experiment: paper.Experiment) -> pd.DataFrame:
    """Tabulate the runs, mean, SD and Welch's t against ICEA, by problem and algorithm."""
    rows = {}
    for problem in experiment.problems:
        samples = {}
        for algorithm, runs in results.cells[problem].items():
            values = pd.Series(best_values(runs))
            values = values.clip(upper=0) if problem == DOOR else values  # λ is never below 0
            samples[algorithm] = values.mean(), values.std(), len(values)
        for algorithm, (mean, sd, n) in samples.items():
            is_proposed = algorithm == paper.PROPOSED
            t = np.nan if is_proposed else welch_t(mean, sd, n, *samples[paper.PROPOSED])
            rows[problem, algorithm] = {"runs": n, "mean": mean, "sd": sd, "t": t}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["problem", "algorithm"])


def satisfaction(values: np.ndarray) -> np.ndarray:
    """Turn values of the car door's objective into its satisfaction λ, which is at least 0."""
    return np.maximum(-values, 0)


def exact_satisfaction(results: Results) -> float:
    optimum = results.optimum(DOOR)
    return np.nan if optimum is None else -optimum


def mean_progress(results: Results) -> pd.DataFrame:
    """Return the curves of Figure 10: each algorithm's mean λ, at evenly spaced budgets."""
    evals = results.settings.problems[DOOR].evals
    budgets = np.linspace(0, evals, 401)[1:]
    curves = {
        algorithm: satisfaction(best_so_far(runs, budgets)).mean(axis=0)
        for algorithm, runs in results.cells[DOOR].items()
    }
    return pd.DataFrame(curves, index=budgets)


def acceptable_satisfaction(results: Results) -> float:
    """Return BEA's mean λ, since the paper accepts any design that is as good as BEA's."""
    values = satisfaction(best_values(results.cells[DOOR]["BEA"]))
    return float(min(values.mean(), values.max()))  # rounding can lift a mean above equal values


def table_4(results: Results) -> pd.DataFrame:
    """Return the effort that each algorithm needs to reach an acceptable design."""
    target = -acceptable_satisfaction(results)
    rows = {name: effort(runs, target) for name, runs in results.cells[DOOR].items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("algorithm")
