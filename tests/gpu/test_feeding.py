"""What the host asks of a GPU: few uploads and downloads, many points in a launch, and no work twice."""

import json
import sys
from collections import Counter

import pytest

import linksim
from tests.gpu.test_campaigns import arguments, contents, logged, on_cores
from tests.support import LINKSIM, ROOT, emulated, run_cli

pytestmark = pytest.mark.slow

# It runs a command's function with no worker processes, and prints what the queues and the dispatcher did.
WATCHED = """
import json, sys, linksim
from linksim.campaign import dispatch, local_executor, prepared
from linksim.engines.cuda import tables, work_queue
from linksim.engines.cuda.survey import survey
survey()
seen = {"points": [], "plans": 0, "uploads": [], "copies": []}
def watch(owner, name, note):
    function = getattr(owner, name)
    setattr(owner, name, lambda *given: (note(*given), function(*given))[1])
watch(work_queue.WorkQueue, "run", lambda _, parts, __: seen["points"].append(len({p.request for p in parts})))
watch(prepared, "make_plan", lambda _: seen.update(plans=seen["plans"] + 1))
watch(tables.PlanTables, "_upload", lambda self, _: seen["uploads"].append(id(self)))
watch(dispatch.Dispatcher, "_send", lambda _, __, stretch, ___: seen["copies"].append(len(stretch.crews) + 1))
local_executor.LocalExecutor._start_processes = lambda _: None
rows = linksim.threshold("paper", overrides=json.loads(sys.argv[1]), precision_db=1, fast=False, device="gpu")
print(json.dumps(seen | {"rows": rows}))
"""
CURVES = ["link.tbs=[16,24,40]", "link.repetitions=[1,2]", "channel.speed_kmh=[3,15,30]"]


def test_many_searches_share_launches_and_each_plan_is_built_and_uploaded_once():
    done = emulated(sys.executable, "-c", WATCHED, json.dumps(CURVES), cwd=ROOT)
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    assert seen["rows"] == linksim.threshold("paper", overrides=CURVES, precision_db=1, fast=False, engine="cpu")
    assert seen["plans"] == len(seen["rows"]) == 18
    assert max(Counter(seen["uploads"]).values()) <= 18  # on each device
    assert max(seen["points"]) > 1
    assert max(seen["copies"]) == 1


def test_only_counts_come_back(tmp_path):
    overrides = [
        "link.tbs=16",
        "link.repetitions=1",
        "sweep.snr_db=0",
        "sweep.min_errors=1e9",
        "sweep.max_blocks=40000",
    ]
    command = arguments("sweep", tmp_path / "out.h5", overrides, "--device=gpu")
    assert emulated(*LINKSIM, *command, options=["--devices=1", "--log", tmp_path / "log"]).returncode == 0
    log = logged(tmp_path / "log")
    checked = min(entry["stream"] for entry in log if entry["work"] == "tally")  # the self-check's stream
    downloaded = [entry["read_bytes"] for entry in log if entry["work"] == "download" and entry["stream"] > checked]
    assert 0 < sum(downloaded) < 40_000 / 2


@pytest.mark.parametrize("command", ["sweep", "threshold"])
def test_the_fast_method_on_gpus_gives_the_cpu_engines_file(tmp_path, command):
    overrides = ["link.tbs=40", "link.repetitions=[1,2]", "sweep.snr_db=[-4,2]", "link.max_transmissions=2"]
    overrides += ["sweep.max_blocks=6000", "sweep.method=fast"]
    done = emulated(*LINKSIM, *arguments(command, tmp_path / "out.h5", overrides, "--device=gpu"))
    assert done.returncode == 0, done.stderr
    assert contents(tmp_path / "out.h5") == on_cores(tmp_path, overrides, getattr(linksim, command))


@pytest.mark.thorough
@pytest.mark.parametrize(("device", "hide"), [("gpu", False), ("auto", False), ("auto", True), ("gpu", True)])
def test_worker_processes_use_the_gpus_or_go_on_without(tmp_path, device, hide):
    program = f"""
import linksim
from linksim.campaign import delegation, local_executor
local_executor._MANY_CURVES, delegation._FEWEST_GPU_JOBS, delegation.WORTH_SENDING_S = 1, 1, 0
if {hide}:
    start = local_executor.WorkerProcess
    local_executor.WorkerProcess = lambda threads, _: start(threads, {{"CUDA_VISIBLE_DEVICES": ""}})
linksim.threshold("paper", "out.h5", overrides={CURVES}, precision_db=1, device="{device}", workers=2)
"""
    done = emulated(sys.executable, "-c", program, options=["--log", tmp_path / "log"], cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("a worker process cannot use its GPU") == hide
    expected = on_cores(tmp_path, CURVES, linksim.threshold, precision_db=1)
    assert contents(tmp_path / "out.h5") == expected
    screening_devices = {entry["device"] for entry in logged(tmp_path / "log") if entry["work"] == "screen"}
    assert screening_devices == (set() if (device, hide) == ("auto", True) else {0, 1})


@pytest.mark.parametrize(("options", "opens_gpus"), [([], False), (["--engine=cuda"], True)])
def test_design_leaves_the_gpus_alone_unless_it_is_asked_for_them(tmp_path, options, opens_gpus):
    command = ["design", "--message-bytes=2", "--satellite=set1-leo600", "--where=tones=12", "--top=1", "--json"]
    command += ["--precision-db=2"]
    (tmp_path / "log").touch()
    done = emulated(*LINKSIM, *command, *options, options=["--devices=1", "--log", tmp_path / "log"])
    assert done.returncode == 0, done.stderr
    assert bool(logged(tmp_path / "log")) == opens_gpus
    assert done.stdout == run_cli(*command, "--engine=cpu").stdout
