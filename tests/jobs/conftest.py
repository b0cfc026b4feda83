import pytest

from tests.jobs.subjects import StandIn


@pytest.fixture
def job(tmp_path, monkeypatch, capsys):
    return StandIn(tmp_path, monkeypatch, capsys)
