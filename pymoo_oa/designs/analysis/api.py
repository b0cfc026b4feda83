"""The function `analyze_experiment`, apart from the analysis so that it is quick to import."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from pymoo_oa.designs.analysis import USUAL_ORDER

if TYPE_CHECKING:  # it imports pandas, which is slow to load
    from pymoo_oa.designs.analysis.experiment import ExperimentAnalysis


def analyze_experiment(
    array: Any,
    responses: Any,
    *,
    names: Sequence[str] | None = None,
    order: int = USUAL_ORDER,
    interactions: Iterable[str | Sequence[str]] = (),
    blocks: str | Iterable[str] | None = None,
    quadratic: bool | None = None,
) -> "ExperimentAnalysis":
    """Fit the main effects and interactions of an experiment that you ran yourself.

    Parameters
    ----------
    array
        A row for each trial and a column for each factor, as an array or a DataFrame. Levels may
        be numbered as by `orthogonal_array`, coded ±1, real settings, or words.
    responses
        A value for each trial, or a row of repeats. NaN marks one that is missing. If both are
        pandas objects, they are aligned by index.
    names
        The factors' names. The default is a DataFrame's columns, or else A, B, C, ….
    order
        The highest order of interaction. Interactions that the runs can't tell apart share one
        term. Unless you give an order, a higher one joins where the runs call for it.
    interactions
        Those that the experiment was planned for, such as "speed:rate". They come before the
        other interactions, and so are fitted even if aliased with them.
    blocks
        The columns that only group the runs, such as a batch or a day. Their differences are
        taken out, and no block is recommended. By default, a column named like "block".
    quadratic
        Whether factors with three or more numeric levels get a curve, with a best setting between
        the levels. By default they do in a central composite, a Box–Behnken or a similar design.
    """
    from pymoo_oa.designs.analysis.experiment import ExperimentAnalysis

    return ExperimentAnalysis(array, responses, names, order, interactions, blocks, quadratic)
