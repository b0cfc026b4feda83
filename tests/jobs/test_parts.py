"""The journal."""

import itertools
import json
from pathlib import Path

from pymoo_oa.jobs.record import journal

STORED = Path(__file__).parents[1] / "stored/job-1/results/journal.jsonl"


def test_a_journal_cut_anywhere_keeps_its_whole_lines_and_grows(tmp_path):
    data, path = STORED.read_bytes().replace(b": 1,", b": 2,", 1), tmp_path / "journal.jsonl"
    ends = list(itertools.accumulate(map(len, data.splitlines(keepends=True))))
    description = journal.read(STORED)[0].description
    for cut in (end + shift for end in ends[:8] for shift in (-30, -1, 0, 1)):
        path.write_bytes(data[:cut] + b"\0" * (cut % 3) * (cut + 1 not in ends))
        history, size = journal.read(path)
        journal.Journal(history or journal.History(description), path, size).record("note")
        *kept, added = path.read_bytes().splitlines()
        assert kept == data.splitlines()[: max(1, sum(end - 1 <= cut for end in ends))]
        assert json.loads(added) == {"event": "note"}
