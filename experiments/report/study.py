"""The results in a study's folder, as DataFrames."""

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from pymoo_oa.experiments.report import ioh
from pymoo_oa.experiments.study.results import Results
from pymoo_oa.experiments.study.settings import StudyWarning
from pymoo_oa.experiments.study.store import Store
from pymoo_oa.formats import csv_text
from pymoo_oa.reports.manifest import rewrite

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Study:
    """The runs that `folder` holds now. It may be unfinished, or still running.

    `reference` names the algorithm that the others are tested against, in place of the stored one.
    `labels` maps a new label to the problem or algorithm that is to be shown under it.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        *,
        reference: str | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> None:
        self.folder = Path(folder)
        self._results = Results.load(Store(folder), reference, labels)

    def __repr__(self) -> str:
        return f"<Study in {self.folder}: {len(self.runs)} runs, {len(self.failures)} failed>"

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each finished run, as in `runs.csv`. `best` is NaN if none was feasible."""
        return self._results.table.copy()

    @property
    def failures(self) -> pd.DataFrame:
        """A row for each run that raised, with its `error` and `traceback`."""
        columns = ["problem", "algorithm", "seed", "error", "traceback"]
        return pd.DataFrame(map(vars, self._results.failures), columns=columns)

    @property
    def curves(self) -> pd.DataFrame:
        """A table of each run's improvements, with at most one row for each 1% rise in `n_eval`."""
        rows = [(*run.key, *gain) for run in self._results.runs for gain in run.curve]
        columns = ["problem", "algorithm", "seed", "n_eval", "best", "cpu_seconds"]
        return pd.DataFrame(rows, columns=columns)

    @property
    def designs(self) -> pd.DataFrame:
        """Each run's best point `x`, as a list. For several objectives, see `fronts`."""
        rows = [(*run.key, run.best, run.x) for run in self._results.runs]
        return pd.DataFrame(rows, columns=["problem", "algorithm", "seed", "best", "x"])

    @property
    def fronts(self) -> pd.DataFrame:
        """Up to 100 points of each run's front, a row for each, with `F` and `x` as lists."""
        runs = self._results.runs
        rows = [(*run.key, each["F"], each["x"]) for run in runs for each in run.designs or ()]
        return pd.DataFrame(rows, columns=["problem", "algorithm", "seed", "F", "x"])

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The report's tables, under the names of their files: "summary", "tests" and so on."""
        from pymoo_oa.experiments.report.document import tables_of

        return {table.name: table.frame for table in tables_of(self._results)}

    @cached_property
    def figures(self) -> dict[str, "Figure"]:
        """The report's figures as matplotlib's objects, under the names of their files."""
        from pymoo_oa.experiments.report.document import pictures_of

        return {picture.name: picture.figure for picture in pictures_of(self._results)}

    def write_ioh(self, folder: str | os.PathLike[str]) -> Path:
        """Write the runs in IOHanalyzer's format, into a folder of their own."""
        ioh.write_ioh(self._results, Path(folder))
        return Path(folder)

    def write_runs(self) -> Path:
        """Write `runs.csv`."""
        rewrite(self.folder / "runs.csv", csv_text(self._results.table), StudyWarning)
        return self.folder / "runs.csv"

    def write_report(self) -> Path:
        """Write `report.md`, with its figures and tables in files, and the page `report.html`."""
        from pymoo_oa.experiments.report.document import write_report

        return write_report(self._results, self.folder)
