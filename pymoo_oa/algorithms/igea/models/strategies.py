"""When models pay, and where the searches by them start."""

import numpy as np

from pymoo_oa.algorithms.igea.frame import Frame
from pymoo_oa.algorithms.igea.searchers.base import Searcher, Shape, Strategy, Task

from .chart import Chart
from .evidence import Evidence
from .exploration import box_model, fresh_start, star, unbarred_start
from .links import LinkSurvey
from .ranked import RankedEvolution
from .trust import TrustRegion

SCARCE, SCARCE_EACH, FOR_STEPS = 200, 100, 3  # tuned: see `evaluations_for_models`
LEAST, LEAST_EACH = 30, 6  # tuned: fewer evaluations, and for each variable, are not worth a start
QUICK_AXES, MOST_AXES = 30, 120  # tuned: variables and options; a fit's time grows as their cube
SLOW_BUDGET = 3000  # tuned: the largest that is worth slow fits
FIRST_RADIUS, LATER_RADIUS, FINISHING_RADIUS = 0.15, 0.06, 0.02  # tuned: for each variable
WAIT, WAIT_EACH, LEAST_ROOM = 50, 20, 15  # tuned: evaluations; the last two for each variable
FRESH_EVERY = 4  # tuned: searches, while options are waiting for theirs
MANY, SURVEY_ROOM, SURVEYING = 16, 12, 0.6  # tuned: variables, evaluations for each, and a share
WIDE = 0.2  # tuned: CMA-ES's first steps, as a share of the range


def evaluations_for_models(box: Frame, budget: float) -> int:
    """Return how many evaluations the searches by models get.

    They get all of a small budget. A larger one means cheaper evaluations, so they get ever fewer.
    """
    n_var = len(box)
    n_axes = n_var + int((1 / box.grid[box.is_choice]).sum())
    if n_axes > QUICK_AXES:
        return int(budget) if budget <= SLOW_BUDGET and n_axes <= MOST_AXES else 0
    scarce = (SCARCE + SCARCE_EACH * n_var) * (FOR_STEPS if box.step.any() else 1)
    share = scarce**2 / max(budget, scarce)
    return int(share) if share >= LEAST + LEAST_EACH * n_var else 0


class ModelSteps(Strategy):
    """Starts the searches within a trust region.

    One starts from the best point if another search has moved it. Otherwise it starts with another
    option of a choice, or at a fresh place.
    """

    name = "model"
    _last: TrustRegion | None = None
    _survey: LinkSurvey | None = None

    def __init__(self, shape: Shape) -> None:
        super().__init__(shape)
        self._tuned: set[tuple[int, float]] = set()  # the options whose reals have had a search

    def is_eager(self) -> bool:
        return self._last is None

    def start(self, task: Task, due: int) -> Searcher:
        if not self.runs and _has_room_for_survey(task):
            self._survey = LinkSurvey(task.within(int(SURVEYING * task.allowance)))
            return self._survey
        last, keeps_options = self._last, False
        chart = Chart(task.frame, last is not None and last.chart.log_scaled)
        if (seen := Evidence.of(task)).is_barred.all():
            start, radius = unbarred_start(task, chart, seen), FIRST_RADIUS
        elif last is None:
            start, radius = None, FIRST_RADIUS
        elif task.best.point.key() < min(last.task.best.point.key(), _found_key(last)):
            start, radius = None, FINISHING_RADIUS
        elif self.runs % FRESH_EVERY and (start := self._other_option(task, chart)) is not None:
            radius, keeps_options = LATER_RADIUS, True
        else:
            start, radius = fresh_start(task, chart), LATER_RADIUS
        links = self._survey.links if self._survey else None
        self._last = TrustRegion(task, chart, start, radius * task.n_var**0.5, links, keeps_options)
        return self._last

    def _other_option(self, task: Task, chart: Chart) -> np.ndarray | None:
        """Return the best point with one choice or switch set to an option not yet searched.

        That option may have lost only because the real variables suit another.
        """
        if not (is_option := task.frame.is_option).any() or is_option.all():
            return None
        U, variables = star(task.frame, task.best.u), task.variables[is_option].tolist()
        self._tuned.update(zip(variables, task.origin[variables].tolist(), strict=True))
        options = [
            set(zip(variables, x, strict=True)) for x in task.points(U)[:, variables].tolist()
        ]
        for row in box_model(task, chart).best_first(U):
            if not options[row] <= self._tuned:
                self._tuned |= options[row]
                return U[row]
        return None


def _has_room_for_survey(task: Task) -> bool:
    is_plain = task.best.point.value[0] < np.inf and not task.noises.any()
    return is_plain and MANY <= task.n_var <= task.allowance / SURVEY_ROOM


def _found_key(searcher: Searcher) -> tuple[bool, float, float]:
    return (searcher.found or searcher.task.best).point.key()


class ModelRanks(Strategy):
    """Starts a population that the models rank, once their steps have proved slow."""

    name = "rank"

    def __init__(self, shape: Shape) -> None:
        super().__init__(shape)
        self.spent = WAIT + WAIT_EACH * shape.n_var

    def start(self, task: Task, due: int) -> Searcher | None:
        if task.best.point.value[0] == np.inf or task.allowance < LEAST_ROOM * task.n_var:
            return None
        start = task.anywhere(1)[0].clip(0, 1) if self.runs else task.best.u
        return RankedEvolution(task, start, WIDE)
