"""Commands under the stand-in driver: the cpu engine's files, and safe ends on faulty hardware."""

import json
import re
import subprocess
import sys

import pytest

import linksim
from linksim.engines.cuda.survey import has_driver
from linksim.store.hdf5 import read_ledger
from tests.campaign.test_campaign import saved_blocks, wait_until
from tests.support import EMULATOR, LINKSIM, emulated, run_cli

pytestmark = pytest.mark.slow

STUDY = ["link.tbs=40", "link.repetitions=[1,2]", "sweep.snr_db=[-6,-2,2]", "sweep.min_errors=60"]
ENDLESS = ["link.tbs=40", "link.repetitions=2", "sweep.snr_db=-4", "sweep.min_errors=1000000000"]


def arguments(command, path, overrides, *options):
    return [command, "paper", "-o", str(path), *(f"--set={override}" for override in overrides), *options]


def sweep(path, overrides, *options, gpu=()):
    return emulated(*LINKSIM, *arguments("sweep", path, overrides, *options), options=gpu)


def contents(path):
    ledger = read_ledger(path)
    return ledger.curves, ledger.streams, ledger.thresholds


def on_cores(tmp_path, overrides, study=linksim.sweep, **options):
    study("paper", tmp_path / "cores.h5", overrides=overrides, engine="cpu", **options)
    return contents(tmp_path / "cores.h5")


def logged(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.mark.thorough
def test_a_sweep_on_gpus_alone_gives_the_cpu_engines_file(tmp_path):
    overrides = [*STUDY, "link.max_transmissions=2", 'channel.profile=["ntn-tdl-a","etu"]', "sweep.max_blocks=700"]
    done = sweep(tmp_path / "out.h5", overrides, "--device=gpu", gpu=["--log", tmp_path / "log"])
    assert "engine cuda, 2 GPU(s) and 0 core(s)" in done.stderr
    assert contents(tmp_path / "out.h5") == on_cores(tmp_path, overrides)
    streams = {(entry["device"], entry["stream"]) for entry in logged(tmp_path / "log")}
    assert all(sum(device == number for device, _ in streams) > 2 for number in (0, 1))  # points in flight


def test_a_weighted_threshold_search_gives_the_cpu_engines_file(tmp_path):
    overrides = ["link.tbs=40", "link.repetitions=1", "sweep.method=importance"]
    options = "--engine=cuda", "--device=gpu", "--target-bler=0.01", "--precision-db=1"
    done = emulated(*LINKSIM, *arguments("threshold", tmp_path / "out.h5", overrides, *options))
    assert done.returncode == 0, done.stderr
    expected = on_cores(tmp_path, overrides, linksim.threshold, target_bler=0.01, precision_db=1)
    assert contents(tmp_path / "out.h5") == expected


def test_a_sweep_goes_from_cores_to_gpus_through_a_kill_and_ends_on_both(tmp_path):
    path = tmp_path / "out.h5"
    linksim.sweep("paper", path, overrides=[*ENDLESS, "sweep.max_blocks=1001"], engine="cpu")
    command = [*EMULATOR, *LINKSIM, *arguments("sweep", path, [*ENDLESS, "sweep.max_blocks=1e9"], "--device=gpu")]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: saved_blocks(path) > 1001, timeout_s=300)
        finally:
            process.kill()
    finite = [*ENDLESS, f"sweep.max_blocks={saved_blocks(path) + 200_000}"]
    assert "engine cuda, 2 GPU(s) and 1 core(s)" in sweep(path, finite, "--workers=1").stderr
    assert contents(path) == on_cores(tmp_path, finite)


@pytest.mark.parametrize(
    ("fault", "reason", "engine"),
    [
        ("--faulty-device=1", "GPU 1 (emulated) failed its check: its", "cuda, 1 GPU(s)"),
        pytest.param(
            "--driver-version=11080",
            "the NVIDIA driver is too old: it has CUDA 11.8",
            "cpu",
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            "--capability=52", "GPU 0 (emulated) has compute capability 5.2", "cpu", marks=pytest.mark.thorough
        ),
        pytest.param(
            "--out-of-memory-above-kb=10",
            "failed its check: cuMemAlloc gave CUDA_ERROR_OUT_OF_MEMORY",
            "cpu",
            marks=pytest.mark.thorough,
        ),
    ],
)
def test_auto_goes_on_without_a_bad_gpu_and_cuda_stops(tmp_path, fault, reason, engine):
    stopped = sweep(path := tmp_path / "out.h5", STUDY, "--engine=cuda", gpu=[fault])
    assert (stopped.returncode, reason in stopped.stderr.splitlines()[-1], path.exists()) == (2, True, False)
    done = sweep(path, STUDY, gpu=[fault])
    assert reason in done.stderr
    assert f"engine {engine}" in done.stderr
    assert contents(path) == on_cores(tmp_path, STUDY)


def test_info_shows_each_gpus_check():
    facts = json.loads(emulated(*LINKSIM, "info", "--json", options=["--faulty-device=1"]).stdout)
    assert (facts["default_engine"], facts["cuda_driver"], len(facts["gpus"])) == ("cuda", "12.4", 2)
    assert [line.split()[3] for line in facts["gpu_check"]] == ["passed:", "failed"]


def test_running_out_of_memory_backs_off_to_the_same_counts(tmp_path):
    overrides = ["link.tbs=504", "link.repetitions=12", "sweep.snr_db=-3", "sweep.max_blocks=1500"]
    done = sweep(tmp_path / "out.h5", overrides, "--device=gpu", gpu=["--out-of-memory-above-kb=1000"])
    assert "ran out of memory; trying smaller batches" in done.stderr
    assert contents(tmp_path / "out.h5") == on_cores(tmp_path, overrides)


def test_a_lost_device_is_one_line_and_the_counts_are_saved(tmp_path):
    path, options = tmp_path / "out.h5", ("--engine=cuda", "--device=gpu", "--workers=1")
    done = sweep(path, [*ENDLESS, "sweep.max_blocks=1e9"], *options, gpu=["--lose-device-after=300"])
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    # A launch fails asynchronously, so whichever call comes next reports it.
    assert re.match(r"error: GPU 1 \(emulated\): cu\w+ gave CUDA_ERROR_LAUNCH", done.stderr.splitlines()[-1])
    assert done.stderr.endswith("the counts so far are saved\n")
    assert contents(path) == on_cores(tmp_path, [*ENDLESS, f"sweep.max_blocks={saved_blocks(path)}"])


@pytest.mark.thorough
@pytest.mark.parametrize("fault", ["--lose-device-after=130", "--out-of-memory-above-kb=600"])
def test_auto_outlives_a_gpu(tmp_path, fault):
    overrides = [
        "link.tbs=504",
        "link.repetitions=[8,12]",
        "sweep.snr_db=[-3,0,3]",
        "sweep.max_blocks=30000",
        "sweep.min_errors=5000",
    ]
    done = sweep(tmp_path / "out.h5", overrides, gpu=[fault])
    assert "its check" not in done.stderr
    assert done.stderr.count("GPU 1 (emulated): cu") == 1
    assert contents(tmp_path / "out.h5") == on_cores(tmp_path, overrides)


@pytest.mark.thorough
def test_a_cluster_mixes_gpus_and_cores(tmp_path):
    distributed = pytest.importorskip("distributed")
    overrides = [*ENDLESS, "sweep.snr_db=[-4,-2]", "sweep.max_blocks=20000"]
    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 1, "threads_per_worker": 1}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        worker = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, "--host=127.0.0.1", "--nthreads=3"]
        command = [*EMULATOR, "--log", tmp_path / "log", *worker, "--no-nanny", "--no-dashboard"]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            try:
                client.wait_for_workers(2, timeout=120)
                for seed in range(1, 100):  # until the GPUs have passed their check and joined in
                    seeded = [*overrides, f"sweep.seed={seed}"]
                    linksim.sweep("paper", tmp_path / "out.h5", overrides=seeded, client=client)
                    assert contents(tmp_path / "out.h5") == on_cores(tmp_path, seeded)
                    if (tmp_path / "log").exists() and logged(tmp_path / "log")[-1]["stream"] > 1:
                        return
            finally:
                process.kill()
    pytest.fail("the GPUs never got a task")


@pytest.mark.thorough
def test_tensorflow_says_why_it_sees_no_gpu(tmp_path):
    done = sweep(tmp_path / "out.h5", STUDY, "--engine=tensorflow", "--device=gpu")
    assert done.returncode == 2
    assert "TensorFlow" in done.stderr.splitlines()[-1]
    assert "`gpu` extra" in done.stderr.splitlines()[-1]


@pytest.mark.skipif(has_driver(), reason="this machine has an NVIDIA driver")
@pytest.mark.parametrize("option", ["--engine=cuda", "--device=gpu"])
def test_asking_for_a_gpu_with_no_driver_is_refused(tmp_path, option):
    done = run_cli(*arguments("sweep", tmp_path / "out.h5", STUDY, option))
    assert (done.returncode, "there is no NVIDIA driver" in done.stderr) == (2, True)
