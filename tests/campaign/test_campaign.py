"""Counts depend only on config, seed and engine, whatever happens to the run."""

import resource
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from scipy import stats

import linksim
from linksim import InputError
from tests.support import LINKSIM, ROOT, SIGNIFICANCE, run_cli

pytestmark = pytest.mark.slow

OVERRIDES = ["link.tbs=144", "link.repetitions=[2,4]", "sweep.snr_db=[-2,0,2,4]"]
LONG = [*OVERRIDES, "sweep.min_errors=20000", "sweep.max_blocks=250000"]


def sweep(path=None, *overrides, base=OVERRIDES, **options):
    return linksim.sweep("paper", path, overrides=[*base, *overrides], engine="cpu", **options)


def command(path, overrides):
    return ["sweep", "paper", "-o", str(path), "--engine", "cpu", *(f"--set={override}" for override in overrides)]


def saved_blocks(path):
    try:
        return sum(row["blocks"] for row in linksim.load(path).rows())
    except InputError as error:
        assert "no point has been run" in str(error) or not path.exists()
        return 0


def wait_until(condition, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("method", ["plain", "importance"])
def test_workers_do_not_change_the_counts(method):
    rows = [sweep(None, "sweep.min_errors=1000", f"sweep.method={method}", workers=count).rows() for count in (1, 2, 7)]
    assert rows[0] == rows[1] == rows[2]


def test_points_end_at_min_errors_or_max_blocks_and_curves_at_the_floor():
    rows = (
        sweep(None, "sweep.snr_db=[-4,0,6,8,10,12]", "sweep.max_blocks=9999", "sweep.bler_floor=0.01")
        .where(repetitions=4)
        .rows()
    )
    assert [row["snr_db"] for row in rows] == [-4, 0, 6]
    assert [200 <= row["errors"] < 400 for row in rows] == [True, True, False]
    assert rows[-1]["blocks"] == 9999


def test_extending_a_sweep_runs_only_what_is_new(tmp_path):
    path, reports = tmp_path / "out.h5", []
    more = ["sweep.min_errors=500", "link.repetitions=[2,4,8]", "sweep.snr_db=[-2,-1,0,2,4]"]
    sweep(path, "sweep.max_blocks=3000")
    before = saved_blocks(path)
    extended = sweep(path, *more, progress=reports.append)
    assert reports[-1].blocks == saved_blocks(path) - before
    assert extended.rows() == sweep(None, *more).rows()
    sweep(path, *more, progress=reports.append)
    assert (reports[-1].blocks, reports[-1].fraction_done) == (0, pytest.approx(1))


@pytest.mark.thorough
def test_neighbouring_seeds_are_independent():
    point = ["link.repetitions=2", "sweep.snr_db=-3", "sweep.max_blocks=512", "sweep.min_errors=999"]
    errors = np.array([sweep(None, *point, f"sweep.seed={seed}").rows()[0]["errors"] for seed in range(200)])
    variance = errors.mean() * (1 - errors.mean() / 512)
    assert SIGNIFICANCE / 2 < stats.chi2.cdf(errors.var() * 200 / variance, 199) < 1 - SIGNIFICANCE / 2
    assert stats.pearsonr(errors[1:], errors[:-1]).pvalue > SIGNIFICANCE


@pytest.mark.thorough
def test_signals_lose_little_and_the_run_resumes_to_the_same_counts(tmp_path):
    path = tmp_path / "out.h5"
    endless = ["link.tbs=504", "link.repetitions=256", "sweep.snr_db=-17", "sweep.min_errors=1000000000"]
    arguments = [*LINKSIM, *command(path, [*endless, "sweep.max_blocks=1000000000"]), "--workers=1"]
    for number, status in ((signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)):
        before = saved_blocks(path)
        with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
            try:
                wait_until(lambda before=before: saved_blocks(path) > before)
            finally:
                process.send_signal(number)
            assert process.wait() == status
            assert "Traceback" not in process.stderr.read()
    finite = [*endless, f"sweep.max_blocks={saved_blocks(path) + 1000}"]
    assert sweep(path, base=finite).rows() == sweep(base=finite).rows()


def test_a_kill_in_the_middle_of_a_save_leaves_the_file_whole(tmp_path):
    before = sweep(path := tmp_path / "out.h5").rows()
    program = "import os, linksim; os.fsync = lambda _: os.kill(os.getpid(), 9); linksim.merge(['out.h5'], 'out.h5')"
    assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode == -9
    assert sweep(path).rows() == before


def test_a_full_disk_stops_the_run_and_keeps_the_file(tmp_path):
    before = sweep(path := tmp_path / "out.h5").rows()
    limit = (path.stat().st_size // 2,) * 2
    done = run_cli(*command(path, LONG), preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit))
    assert (done.returncode, "cannot be written" in done.stderr, "Traceback" in done.stderr) == (1, True, False)
    assert linksim.load(path).rows() == before
    assert not list(tmp_path.glob("*.partial"))


@pytest.mark.thorough
def test_a_cluster_that_loses_a_worker_gives_the_local_counts(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        victim, killed = next(iter(cluster.workers.values())).process.process, threading.Event()

        def kill_once(status):
            if status.blocks and not killed.is_set():
                victim.kill()
                killed.set()

        assert sweep(base=LONG, client=client, progress=kill_once).rows() == sweep(base=LONG).rows()
        assert killed.is_set()
        done = run_cli(*command(tmp_path / "out.h5", OVERRIDES), "--scheduler", cluster.scheduler_address)
        assert done.returncode == 0, done.stderr
        assert linksim.load(tmp_path / "out.h5").rows() == sweep().rows() == sweep(client=cluster).rows()


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(("engine", "lengths"), [("cpu", (64, 192)), ("tensorflow", (1, 4))])
def test_memory_is_bounded_at_the_largest_size_and_does_not_grow(engine, lengths):
    program = f"""
import linksim
def peak_mb(blocks, **link):
    config = {{"link": link, "receiver": {{"antennas": 4, "estimator": "lmmse"}}, "channel": {{"profile": "etu"}}}}
    config["sweep"] = {{"snr_db": -32, "max_blocks": blocks, "min_errors": 10**9}}
    linksim.sweep(config, engine="{engine}", workers=2)
    return int(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]) / 1024
for blocks in {lengths}:
    print(peak_mb(blocks, tbs=504, repetitions=2048, prbs=6))
"""
    short, long = map(float, subprocess.check_output([sys.executable, "-c", program], cwd=ROOT).split())
    assert long < min(2000, 1.2 * short)
