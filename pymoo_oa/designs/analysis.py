"""The effects in an experiment of your own."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # it imports pandas, which is slow to load
    from pymoo_oa.designs.experiment import ExperimentAnalysis


def analyze_experiment(
    array: Any, responses: Any, *, names: Sequence[str] | None = None
) -> "ExperimentAnalysis":
    """The main effects and interaction tables of an experiment that you ran yourself.

    Parameters
    ----------
    array
        A row for each trial and a column for each factor, as an array or a DataFrame. Levels may
        be numbered as by `orthogonal_array`, coded ±1, real settings, or words.
    responses
        A value for each trial, or a row of repeats. NaN marks one that is missing.
    names
        The factors' names. The default is a DataFrame's columns, or else A, B, C, ….
    """
    from pymoo_oa.designs.experiment import ExperimentAnalysis

    return ExperimentAnalysis(array, responses, names)
