"""The entry point of the analysis of which variables of a problem interact."""

from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair, Repair

from pymoo_oa.core import checks
from pymoo_oa.core.space import Space
from pymoo_oa.interactions.array_run import ArrayRun, run_array
from pymoo_oa.interactions.evaluator import BudgetedEvaluator
from pymoo_oa.interactions.inquiry import Inquiry
from pymoo_oa.interactions.noiseless import NoiseFound, NoiselessInquiry, noise_between
from pymoo_oa.interactions.noisy import NoisyInquiry
from pymoo_oa.interactions.subject import Subject

if TYPE_CHECKING:  # it imports pandas, which is slow to load
    from pymoo_oa.interactions.report.result import InteractionAnalysis

MOST_VARIABLES = 10_000  # the results are n × n
NOISE_FACTOR = 10  # how much larger the default budget is with noise
PATIENCE = 100  # base points without a new link; ten times as many if the user set the budget


def analyze_interactions(
    problem: Problem,
    *,
    seed: int | np.random.Generator | None = None,
    max_evals: int | None = None,
    fdr: float = 0.01,
    x0: Any = None,
    repair: Repair | None = None,
) -> "InteractionAnalysis":
    """Find which variables of `problem` interact, and which groups can be optimised apart.

    Two variables are linked if moving one changes the other's effect on an objective, or if both
    move the same constraint.

    Parameters
    ----------
    problem
        Any pymoo problem with finite bounds: real, integer or mixed. NaN and infinity count as
        failed evaluations. Variables are named by its `var_names`, if it has them.
    seed
        Makes the choice of points repeatable.
    max_evals
        A hard limit on evaluations. The default is 1,500 for up to 30 variables, rising to 15,000
        for 100 and 30,000 for 1,000; with noise, ten times that. Often fewer are used.
    fdr
        With noise, the share of the reported links that may be expected to be false.
    x0
        A point that matters, such as the best one known. A third of the tests are made around it.
    repair
        A pymoo `Repair` that every point goes through before it is evaluated, as in a run.
    """
    from pymoo_oa.designs.frames import checked_names
    from pymoo_oa.interactions.report.result import InteractionAnalysis

    checks.instance("problem", problem, Problem)
    space = Space(problem)
    if space.n_var > MOST_VARIABLES:
        raise ValueError(
            f"at most {MOST_VARIABLES:,} variables can be analysed, not {space.n_var:,}"
        )
    if not 0 < checks.probability("fdr", fdr) < 1:
        raise ValueError(f"fdr must lie between 0 and 1, as 0.01 does, not {fdr}")
    if max_evals is not None:
        max_evals = checks.whole_number("max_evals", max_evals, minimum=1)
    if seed is not None and not isinstance(seed, np.random.Generator):
        seed = checks.whole_number("seed", seed, minimum=0)
    if repair is not None:
        checks.instance("repair", repair, Repair)
    names = getattr(problem, "var_names", None)
    if names is None:
        names = space.keys or [f"x{k}" for k in range(space.n_var)]
    names = checked_names("the problem's var_names", names, space.n_var)
    x0 = None if x0 is None else space.point("x0", x0)

    rng = np.random.default_rng(seed)
    subject = Subject(problem, None if type(repair) is NoRepair else repair, rng)
    evaluator = BudgetedEvaluator(subject, max_evals or _default_budget(space), rng, x0)
    inquiries, array_run = _investigate(evaluator, max_evals, fdr)
    return InteractionAnalysis(evaluator, inquiries, array_run, names, fdr)


def _investigate(
    evaluator: BudgetedEvaluator, max_evals: int | None, fdr: float
) -> tuple[list[Inquiry], ArrayRun | None]:
    """Search for the links and measure the main effects.

    Outputs with and without noise are studied apart. Noise that shows late restarts the work.
    """
    noise = _find_noise(evaluator)
    if noise is None:
        untried = NoiselessInquiry(evaluator, np.arange(len(evaluator.is_constraint)))
        untried.noise[:] = np.nan
        return [untried], None
    patience = PATIENCE if max_evals is None else 10 * PATIENCE
    while True:
        is_noisy = noise > 0
        inquiries: list[Inquiry] = []
        if not is_noisy.all():
            inquiries.append(NoiselessInquiry(evaluator, np.flatnonzero(~is_noisy)))
        if is_noisy.any():
            inquiries.append(
                NoisyInquiry(evaluator, np.flatnonzero(is_noisy), fdr, noise[is_noisy])
            )
            evaluator.limit = max_evals or NOISE_FACTOR * _default_budget(evaluator.space)
        try:
            for inquiry in inquiries:
                inquiry.settle()
            array_run = run_array(evaluator, bool(is_noisy.any()))
            for inquiry in inquiries:
                with evaluator.rationed(
                    evaluator.left // (1 if inquiry is inquiries[-1] else NOISE_FACTOR)
                ):
                    inquiry.follow_up(patience)
            return inquiries, array_run
        except NoiseFound as found:
            noise[found.outputs] = found.noise


def _find_noise(evaluator: BudgetedEvaluator) -> np.ndarray | None:
    """Return each output's noise, or None if no point could be repeated."""
    count = int(np.clip(evaluator.limit // 50, 1, 4))
    first = evaluator.find_good_points(count)[:count]
    if not len(first) or not evaluator.left:
        return None
    points = np.array(evaluator.good_points[:count])
    noise = noise_between(first, evaluator.evaluate(points), evaluator.seen)
    if count > 1 and not noise.any():
        evaluator.switch_to_single_points(points, first)
    return noise


def _default_budget(space: Space) -> int:
    """Return enough evaluations to test all pairs thrice, or with many variables to halve sets."""
    n_free = int((space.span > 0).sum())
    return min(max(1_500, 5 * n_free**2 // 3), max(15_000, 30 * n_free))
