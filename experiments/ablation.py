"""IGEA's scores with parts left out: `python -m pymoo_oa.experiments.ablation --help`.

A run ends at the last target, which leaves both scores as `compare` gives them and saves time.
"""

import argparse
import csv
import sys

from pymoo.optimize import minimize
from threadpoolctl import threadpool_limits

from pymoo_oa import IGEA, EvaluationBudget
from pymoo_oa.algorithms.igea.strategies import BY_MODELS, STRATEGIES
from pymoo_oa.experiments.study import scores
from pymoo_oa.experiments.study.counting import CountedProblem, Tally
from pymoo_oa.experiments.study.names import expand, resolve_problem
from pymoo_oa.experiments.study.optima import optimum_of

PARTS = ("survey", *dict.fromkeys(strategy.name for strategy in STRATEGIES + BY_MODELS))
# Released names stay valid when their part goes, so that users' scripts keep running.
RELEASED_PARTS = (
    *("descend", "survey", "separate", "recombine", "scan", "basis"),
    *("restart", "refine", "evolve", "differ"),
)


def known_optimum(name: str) -> float:
    problem = resolve_problem(name)
    if problem.n_obj > 1 or (optimum := optimum_of(problem)) is None:
        raise ValueError(f"{name} has no known optimum to measure errors from")
    return optimum


def score(name: str, evals: int, seed: int, without: frozenset[str]) -> dict[str, object]:
    problem, optimum = resolve_problem(name), known_optimum(name)
    tally, algorithm = Tally(problem, evals, optimum), IGEA()
    algorithm._without = without
    budget = EvaluationBudget(evals, target=optimum + 0.99 * scores.TARGETS[-1])
    minimize(CountedProblem(problem, tally), algorithm, budget, seed=seed)
    reached = scores.share_reached(tally.hits, scores.budgets(problem.n_var, evals))
    return {
        "problem": name,
        "seed": seed,
        "n_eval": tally.n_eval,
        "optimum": optimum,
        "error": tally.best - optimum,
        "final": reached[-1],
        "area": reached.mean(),
    }


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Print IGEA's scores as CSV, a row for each run.")
    parser.add_argument("--problems", nargs="+", required=True, help="with a known optimum")
    parser.add_argument("--evals", type=int, required=True)
    parser.add_argument("--runs", type=int, default=1)
    parts = list(dict.fromkeys(PARTS + RELEASED_PARTS))
    parser.add_argument("--without", nargs="+", default=(), choices=parts)
    args = parser.parse_args(argv)
    try:
        names = [str(name) for name in expand(args.problems)]
        for name in names:
            known_optimum(name)
        EvaluationBudget(args.evals)
    except ValueError as error:
        parser.error(str(error))
    for part in sorted(set(args.without) - set(PARTS)):
        print(f"IGEA no longer has {part!r}, so leaving it out changes nothing", file=sys.stderr)
    columns = ["problem", "seed", "n_eval", "optimum", "error", "final", "area"]
    writer = csv.DictWriter(sys.stdout, columns, lineterminator="\n")
    writer.writeheader()
    with threadpool_limits(1):
        for seed in range(1, args.runs + 1):
            for name in names:
                writer.writerow(score(name, args.evals, seed, frozenset(args.without)))
                sys.stdout.flush()


if __name__ == "__main__":
    main()
