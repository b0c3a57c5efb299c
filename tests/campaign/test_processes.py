"""Worker processes follow whole jobs. They change no count, and none outlives its run."""

import os
import signal
import subprocess
import sys

import pytest

import linksim
from linksim.campaign import errands, local_executor, prepared
from linksim.campaign.delegation import Delegator
from linksim.campaign.worker_process import WorkerLost, WorkerProcess
from linksim.store.hdf5 import read_ledger
from tests.campaign.test_campaign import saved_blocks, wait_until
from tests.support import LINKSIM, ROOT

pytestmark = pytest.mark.slow

FORMATS = ["link.tones=12", "link.repetitions=[1,2]", "link.modulation=qpsk", "link.resource_units=[1,2]"]


@pytest.fixture
def early_processes(monkeypatch):
    """Start the processes for any study, and collect the errands' reports."""
    reports, land = [], Delegator._land
    monkeypatch.setattr(local_executor, "_MANY_CURVES", 1)
    monkeypatch.setattr(Delegator, "_land", lambda self, out, report: reports.append(report) or land(self, out, report))
    return reports


def search(path=None, **options):
    return linksim.threshold("nb-iot-geo-formats", path, overrides=FORMATS, engine="cpu", precision_db=0.3, **options)


def contents(path):
    ledger = read_ledger(path)
    return list(ledger.curves.items()), ledger.streams, ledger.thresholds


def children_of(pid):
    threads = f"/proc/{pid}/task"
    listed = [open(f"{threads}/{thread}/children").read() for thread in os.listdir(threads)]  # noqa: SIM115
    return [int(child) for child in " ".join(listed).split()]


def is_running(pid):
    try:
        with open(f"/proc/{pid}/stat") as status:
            return status.read().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize("fast", [True, False])
def test_processes_give_the_file_of_one_thread_and_resume_it(tmp_path, early_processes, fast):
    expected = search(tmp_path / "one.h5", workers=1, fast=fast)
    assert not early_processes
    assert search(tmp_path / "three.h5", workers=3, fast=fast) == expected
    assert sum(len(report.returns) for report in early_processes) == len(expected) > 20
    assert contents(tmp_path / "three.h5") == contents(tmp_path / "one.h5")
    early_processes.clear()
    assert search(tmp_path / "three.h5", workers=2) == expected
    assert early_processes
    assert not any(report.streams for report in early_processes)


def test_a_save_between_errands_that_land_out_of_order_leaves_no_gap_in_the_curves(tmp_path, monkeypatch):
    land, late = Delegator._land, []

    def land_all_but_the_first(delegator, out, report):
        if 0 in out.numbers:
            late.append(out)
            return
        land(delegator, out, report)
        if late:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(local_executor, "_MANY_CURVES", 1)
        patch.setattr(Delegator, "_land", land_all_but_the_first)
        search(tmp_path / "resumed.h5", workers=2)
    for name in ("resumed.h5", "whole.h5"):
        search(tmp_path / name, workers=1)
    assert contents(tmp_path / "resumed.h5") == contents(tmp_path / "whole.h5")


def test_a_long_goal_comes_back_to_be_shared(early_processes):
    keys = ["link.tbs=144", "link.repetitions=[1,2,3,4,5,6,8,32]", "sweep.snr_db=-4"]
    keys += ["sweep.min_errors=3000", "sweep.max_blocks=5000000"]  # the last point takes seconds, even on a fast core
    shared = linksim.sweep("paper", overrides=keys, engine="cpu", workers=2).rows()
    assert any(report.long_jobs for report in early_processes)
    early_processes.clear()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(local_executor.LocalExecutor, "_start_processes", lambda _: None)
        assert linksim.sweep("paper", overrides=keys, engine="cpu", workers=2).rows() == shared


def test_design_finds_the_same_with_processes(early_processes):
    def design(workers):
        return linksim.design(20, satellite="set1-geo", where={"tones": 12}, top=2, engine="cpu", workers=workers)

    assert design(1) == design(2)
    assert early_processes


def test_idle_cores_start_the_processes_in_the_middle_of_a_run(monkeypatch):
    started = []
    monkeypatch.setattr(local_executor, "_START_UP_S", -1.0)
    monkeypatch.setattr(local_executor, "WorkerProcess", lambda *given: started.append(1) or WorkerProcess(*given))
    assert search(workers=2) == search(workers=1)
    assert len(started) == 2


def test_each_plan_is_built_once(monkeypatch):
    built, make_plan = [], prepared.make_plan
    monkeypatch.setattr(prepared, "make_plan", lambda settings: built.append(settings) or make_plan(settings))
    monkeypatch.setattr(local_executor.LocalExecutor, "_start_processes", lambda _: None)
    rows = search(workers=24)
    assert len(built) == len(set(built)) <= len(rows)


def test_an_errand_that_runs_out_of_time_returns_its_counts_and_its_jobs(monkeypatch):
    from linksim.campaign.search import Search
    from linksim.engines import EngineChoice

    monkeypatch.setattr(errands, "_END_WITHIN_S", -1.0)
    settings = linksim.make_settings(tbs=144, repetitions=4)
    jobs = {7: (settings, Search(settings, 0.1, 0.5, 10**6).strategy)}
    streams, turns = {}, 0
    while True:
        report = errands.run_errand(errands.Errand(jobs, streams, 1, EngineChoice("cpu")))
        streams, turns = streams | report.streams, turns + 1
        if report.returns:
            break
    expected = linksim.threshold({"link": {"tbs": 144, "repetitions": 4}}, precision_db=0.5, fast=False, engine="cpu")
    assert (turns > 3, report.returns[7].snr_db) == (True, expected[0]["required_snr_db"])


def test_a_call_tells_of_its_error_and_of_its_workers_death():
    worker = WorkerProcess(1, {})
    try:
        assert worker.call(abs, -3).result(60) == 3
        with pytest.raises(linksim.RunError, match="a task failed in a worker process: TypeError"):
            worker.call(abs, "text").result(60)
        with pytest.raises(WorkerLost):
            worker.call(os._exit, 1).result(60)
    finally:
        worker.close()


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_killed_worker_loses_nothing_and_a_killed_run_leaves_no_process(tmp_path):
    path, keys = tmp_path / "out.h5", ["link.repetitions=[2,4]", "link.tones=[3,6]", "link.modulation=qpsk"]
    command = [*LINKSIM, "threshold", "nb-iot-geo-formats", "-o", path, "--workers=2", "--engine=cpu"]
    command += [*(f"--set={key}" for key in keys), "--precision-db=0.07"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as run:
        try:
            wait_until(lambda: len(children_of(run.pid)) == 2 and saved_blocks(path) > 0, timeout_s=300)
            workers = children_of(run.pid)
        finally:
            run.kill()
    wait_until(lambda: not any(map(is_running, workers)), timeout_s=20)

    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
        wait_until(lambda: len(children_of(run.pid)) == 2)
        os.kill(children_of(run.pid)[0], signal.SIGKILL)
        assert "a worker process was lost" in run.stderr.read()
        assert run.wait() == 0
    linksim.threshold("nb-iot-geo-formats", tmp_path / "one.h5", overrides=keys, precision_db=0.07, engine="cpu")
    assert [dict(part) for part in contents(path)] == [dict(part) for part in contents(tmp_path / "one.h5")]


@pytest.mark.thorough
def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "study.py").write_text(
        "import linksim\nfrom linksim.campaign import local_executor\nlocal_executor._MANY_CURVES = 1\n"
        "print('started')\n"
        f"print(len(linksim.threshold('nb-iot-geo-formats', overrides={FORMATS}, workers=2, precision_db=1)))\n"
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    printed = subprocess.check_output([sys.executable, tmp_path / "study.py"], env=environment, text=True)
    assert printed.split() == ["started", str(len(linksim.load_config("nb-iot-geo-formats", FORMATS).curves))]


@pytest.mark.thorough
def test_a_cluster_follows_whole_jobs_too(early_processes):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    with distributed.LocalCluster(**options) as cluster:
        assert search(client=cluster) == search(workers=1)
    assert early_processes
