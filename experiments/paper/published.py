"""The experiments of Chan et al. (2010), and the numbers that it publishes."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Experiment:
    """The problems, algorithms and budgets of one of the paper's two experiments."""

    problems: tuple[str, ...]
    algorithms: tuple[str, ...]
    runs: int
    evals: int
    critical_t: float  # above which the paper calls a difference significant


PROPOSED = "ICEA"
WITH_ARRAYS = ("OCEA", "MCEA", "ICEA")
BENCHMARKS = Experiment(
    tuple(f"f{i}" for i in range(1, 10)), ("SEA1", "SEA2", *WITH_ARRAYS), 30, 200_000, 1.89
)
CAR_DOOR = Experiment(("car_door",), ("BEA", *BENCHMARKS.algorithms), 100, 80_000, 2.15)

TABLE_4_SECONDS = dict(
    zip(CAR_DOOR.algorithms, (61.24, 44.69, 41.61, 27.846, 23.11, 22.21), strict=True)
)


def published() -> "pd.DataFrame":
    """Return the paper's Tables 2 and 3: `mean`, `sd` and `t`, by problem and algorithm."""
    import pandas as pd

    table = pd.read_csv(Path(__file__).with_name("published.csv"), index_col=[0, 1])
    return table.rename(columns={"t_against_icea": "t"})
