"""Workers of unlike speed share a sweep, and streams of earlier draws count towards it."""

import shutil
import threading

import pytest

import linksim
from linksim.campaign import executors
from linksim.campaign.crews import Crew
from linksim.campaign.tasks import run_task
from linksim.engines import EngineChoice
from linksim.store.hdf5 import read_ledger
from tests.store.test_result_files import FORMAT_1

pytestmark = pytest.mark.slow

CONFIG = {"link": {"tbs": 144, "repetitions": [2, 4]}, "sweep": {"snr_db": [-2, 0, 2], "min_errors": 3000}}
STUCK = EngineChoice("cpu", memory_gb=1.0)


@pytest.mark.parametrize("order", [1, -1])
def test_a_worker_that_never_answers_holds_nothing_up(monkeypatch, order):
    expected, ended, stuck_tasks = linksim.sweep(CONFIG, engine="cpu").rows(), threading.Event(), []

    def run(task):
        if task.engine == STUCK:
            stuck_tasks.append(task)
            assert ended.wait(timeout=120)
        return run_task(task)

    crews = [Crew(STUCK, 2, 3), Crew(EngineChoice("cpu"), 1, 2)][::order]
    monkeypatch.setattr("linksim.campaign.options.local_crews", lambda *_: crews)
    monkeypatch.setattr(executors, "run_task", run)
    try:
        assert linksim.sweep(CONFIG, engine="cpu").rows() == expected
        assert len(stuck_tasks) == 2
    finally:
        ended.set()


def test_a_file_of_earlier_draws_resumes_in_the_same_curves(tmp_path):
    path, reports = shutil.copy(FORMAT_1, tmp_path / "out.h5"), []
    before, config = linksim.load(path), read_ledger(FORMAT_1).runs[1]["config"]
    config["sweep"]["seed"] = 1
    assert linksim.sweep(config, path, engine="cpu", progress=reports.append).rows() == before.rows()
    assert reports[-1].blocks == 0
    assert linksim.estimate_sweep(config, path, engine="cpu")["estimated_seconds"] == 0

    more = ["sweep.min_errors=1000", "sweep.max_blocks=100000"]
    after = linksim.sweep(config, path, overrides=more, engine="cpu")
    assert [curve.settings for curve in after.curves] == [curve.settings for curve in before.curves]
    old, new = read_ledger(FORMAT_1).streams, read_ledger(path).streams
    assert old.items() < new.items()
    for stream in new.keys() - old.keys():
        total = new[stream] + old[stream._replace(engine="cpu")]
        assert stream.engine == "cpu-2"
        assert total.errors >= 1000 or total.blocks == 100000
    assert linksim.merge([FORMAT_1, path], tmp_path / "all.h5").rows() == after.rows()
