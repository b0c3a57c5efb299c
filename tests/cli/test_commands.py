"""The commands, as real processes."""

import json
import subprocess
import sys

import pytest

import linksim
from linksim.engines.choice import gpu_names
from tests.support import ROOT, csv_rows, run_cli

CURVES = ROOT / "results/paper/bler.h5"


def printed_json(*arguments):
    done = run_cli(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_contract_keys():
    budget = printed_json("budget", "--altitude-km", 600, "--elevation-deg", 30)
    assert (round(budget["snr_db"], 1), round(budget["rtt_ms"])) == (-0.2, 20)
    rates = printed_json("throughput", "--system", "nb-iot", "--tbs", 504, "--repetitions", 12, "--rtt-ms", 20)
    assert [round(rates[key], 1) for key in ("fixed_kbps", "variable_kbps", "gain_percent", "blocks_per_cycle")] == [
        21.9,
        28.8,
        31.4,
        2,
    ]
    rows = printed_json("lut", CURVES, "--target-bler", "10%", "--snr-db", "-5.61")
    assert [(row["tbs"], row["repetitions"]) for row in rows] == [(144, 12), (504, 24)]


@pytest.mark.slow
def test_sweep_hints_and_exports(tmp_path):
    sets = ["--set=link.tbs=504", "--set=link.repetitions=1", "--set=sweep.snr_db=30"]
    assert printed_json("sweep", "paper", "-o", tmp_path / "out.h5", "--dry-run", *sets)["points"] == 1
    assert not (tmp_path / "out.h5").exists()
    done = run_cli("sweep", "paper", "-o", tmp_path / "out.h5", *sets)
    assert "cannot decode at any SNR" in done.stderr
    assert "engine " in done.stderr
    run_cli("export", tmp_path / "out.h5", "-o", tmp_path / "out.csv")
    (row,) = csv_rows(tmp_path / "out.csv")
    assert (row["bler"], row["signallable"], row["estimator"]) == ("1.0", "false", "average")


def test_schedule_shows_the_collision(tmp_path):
    arguments = ["--direction=downlink", "--delays=fixed", "--blocks=2", "--repetitions=4", "--rtt-ms=20"]
    text = run_cli("schedule", *arguments, "--verbose", "-o", tmp_path / "cycle.pdf").stdout
    assert [line.split()[:4] for line in text.splitlines() if line.endswith("collision")] == [["9", ".", "D2", "A1"]]
    assert (tmp_path / "cycle.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sweep", "paper", "-o", "out.h5", "--set", "link.tbs=500"], "488 and 504"),
        (["sweep", "missing.toml", "-o", "out.h5"], "no such config"),
        (["sweep", "paper", "-o", "out.h5", "--workers", "0"], "workers = 0"),
        (["threshold", "paper", "--target-bler", "ten"], "0.1 or 10%"),
        (["validate", "--time-domain", "--set", "channel.max_cfo_hz=900"], "runs fixed cases"),
        (["lut", "missing.h5"], "cannot be read"),
        (["plot", CURVES, "-o", "plot.bmp"], "must end in"),
        (["throughput", "--curves", CURVES, "--satellite", "set2-geo"], "not reached by any curve"),
        (["pass", "--curves", CURVES, "--altitude-km", "600", "--max-elevation-deg", "5"], "never rises"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_writes_nothing(tmp_path, arguments, message):
    done = run_cli(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert message in done.stderr
    assert not list(tmp_path.iterdir())


def test_asking_for_a_missing_gpu_is_an_error():
    if gpu_names():
        pytest.skip("this machine has a GPU")
    with pytest.raises(linksim.InputError, match="GPU was asked for"):
        linksim.sweep("paper", device="gpu")


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pydantic", "h5py"}),
        (["info"], {"tensorflow", "numba"}),
        (["goodput", "--curves", str(CURVES), "--altitude-km", "600"], {"linksim.engines", "numba", "matplotlib"}),
    ],
)
def test_light_commands_stay_light(arguments, unwanted):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "linksim", *arguments], capture_output=True, text=True
    )
    assert done.returncode == 0
    assert not unwanted & {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_plots_draw_zero_error_points_as_upper_bounds(tmp_path):
    (tmp_path / "table.csv").write_text("snr,blocks,errors\n0,1000,500\n1,1000,10\n2,1000,0\n")
    lines = linksim.plot(tmp_path / "table.csv").axes[0].lines
    (bound,) = [line for line in lines if line.get_marker() == "v"]
    assert bound.get_xydata().tolist() == [[2, pytest.approx(1 - 0.025**0.001)]]
