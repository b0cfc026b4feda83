import os

# The suite runs in several processes; BLAS threads would only fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
from hypothesis import settings

from pymoo_oa.algorithms.igea import schedule

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def brief_models(request, monkeypatch):
    """Models take milliseconds for each point, so they only open a run, but in tests marked so."""
    if not request.node.get_closest_marker("full_models"):
        full = schedule.evaluations_for_models
        monkeypatch.setattr(schedule, "evaluations_for_models", lambda *args: min(full(*args), 10))
