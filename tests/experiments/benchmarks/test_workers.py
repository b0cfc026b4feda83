"""The simulated clock of the `workers` benchmark."""

import numpy as np
import pytest

from pymoo_oa.experiments.benchmarks import workers
from pymoo_oa.problems import get_problem


def test_one_worker_takes_the_sum_of_the_run_times_and_a_deadline_cuts_the_run():
    case = get_problem("f1", n_var=2), 12, 3
    times = np.random.default_rng(3).lognormal(0, 0.5, 12)
    best, seconds = workers.simulated(case, 1)
    assert seconds == pytest.approx(times.sum())
    assert workers.simulated((case[0], 8, 3), 8)[1] == times[:8].max()
    assert workers.simulated(case, 1, deadline=times[0])[0] > best
