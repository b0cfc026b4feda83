"""The effects in an experiment of your own."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # it imports pandas, which is slow to load
    from pymoo_oa.designs.analysis.experiment import ExperimentAnalysis


def analyze_experiment(
    array: Any,
    responses: Any,
    *,
    names: Sequence[str] | None = None,
    order: int = 2,
    interactions: Iterable[str | Sequence[str]] = (),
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
        The highest order of interaction. Those that the runs can't separate are left out.
    interactions
        Those that the experiment was planned for, such as "speed:rate". They come before the
        other interactions, and so are fitted even if aliased with them.
    """
    from pymoo_oa.designs.analysis.experiment import ExperimentAnalysis

    return ExperimentAnalysis(array, responses, names, order, interactions)
