"""Awkward paths, streams and arguments, busy files and hang-ups: one line or success, and nothing lost."""

import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import linksim
from linksim import InputError, RunError
from linksim.store.result_file import locked_ledger
from tests.support import LINKSIM, run_cli
from tests.tables import INPUTS, PAPER_CURVES, written

pytestmark = pytest.mark.slow

TABLE = INPUTS / "nr_column.csv"
SMALL = {"link": {"tbs": 144, "repetitions": 2}, "sweep": {"snr_db": [-4, 0], "min_errors": 20}}
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and signals")


def sweep(path):
    return linksim.sweep(SMALL, path, engine="cpu")


@posix
@pytest.mark.parametrize("name", ["loop.{}", "loop.{}/inside.{}", "x" * 300 + ".{}", "file/inside.{}", "nul\0.{}"])
def test_impossible_paths_are_refused_wherever_a_path_is_taken(tmp_path, name):
    (tmp_path / "file").touch()
    for suffix in ("csv", "h5", "png", "toml"):
        (tmp_path / f"loop.{suffix}").symlink_to(f"loop.{suffix}")
    uses = {
        "csv": [linksim.load, lambda path: linksim.lut(TABLE, 0.1, path), lambda path: linksim.export(TABLE, path)],
        "h5": [linksim.load, sweep, linksim.reproduce, lambda path: linksim.merge([path], tmp_path / "out.h5")],
        "png": [lambda path: linksim.plot(TABLE, path)],
        "toml": [linksim.load_config],
    }
    for suffix, actions in uses.items():
        for use in actions:
            with pytest.raises(InputError):
                use(f"{tmp_path}/{name.replace('{}', suffix)}")


def test_the_longest_legal_name_works(tmp_path):
    assert sweep(path := tmp_path / ("x" * 252 + ".h5")).rows() == linksim.load(path).rows()


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    sweep("~/x.h5")
    linksim.merge(["~/x.h5"], "~/y.h5")
    linksim.export("~/y.h5", "~/x.csv")
    assert linksim.lut("~/x.csv") == linksim.lut(tmp_path / "home/x.h5")
    assert linksim.load_config("~/x.h5") == linksim.load_config(SMALL)
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


def test_a_read_only_file_is_left_alone(tmp_path):
    shutil.copy(PAPER_CURVES, path := tmp_path / "kept.h5")
    path.chmod(0o444)
    for action in (sweep, lambda path: linksim.merge([PAPER_CURVES], path)):
        with pytest.raises(InputError, match="read-only"):
            action(path)
    assert path.read_bytes() == PAPER_CURVES.read_bytes()


def test_a_result_file_under_a_tables_name_is_pointed_out(tmp_path, caplog):
    linksim.merge([PAPER_CURVES], tmp_path / "x.csv")
    assert "HDF5" in caplog.text
    assert "linksim export" in caplog.text


@posix
def test_another_users_lock_file_stops_a_run_only_while_it_is_held(tmp_path, monkeypatch):
    lock, opened = tmp_path / ".out.h5.lock", os.open

    def open_as_another_user(path, flags, *rest, **options):
        if Path(path) == lock and flags & (os.O_RDWR | os.O_WRONLY):
            raise PermissionError(13, "Permission denied")
        return opened(path, flags, *rest, **options)

    with locked_ledger(tmp_path / "out.h5"):
        monkeypatch.setattr(os, "open", open_as_another_user)
        with pytest.raises(InputError, match="another run"):
            sweep(tmp_path / "out.h5")
    lock.touch()
    assert sweep(tmp_path / "out.h5").rows()


def refuse_renames(monkeypatch, target, is_busy):
    replace = Path.replace

    def replace_unless_busy(partial, path):
        if path == target and is_busy():
            raise PermissionError(13, "Access is denied")
        return replace(partial, path)

    monkeypatch.setattr(Path, "replace", replace_unless_busy)


def test_a_busy_file_is_tried_again(tmp_path, monkeypatch):
    answers = iter([True, False, *[True] * 12])  # longer than a save in mid-run waits
    refuse_renames(monkeypatch, path := tmp_path / "out.h5", lambda: next(answers, False))
    monkeypatch.setattr("linksim.campaign.journal._SHORTEST_INTERVAL_S", 0)
    monkeypatch.setattr("linksim.campaign.journal._LONGEST_INTERVAL_S", 0)
    assert sweep(path).rows() == linksim.load(path).rows() == sweep(None).rows()


def test_a_file_that_stays_busy_loses_no_counts(tmp_path, monkeypatch):
    refuse_renames(monkeypatch, path := tmp_path / "out.h5", path.exists)
    monkeypatch.setattr("linksim.campaign.journal.BUSY_PATIENCE_S", 0.1)
    with pytest.raises(RunError, match=r"All counts are in .*linksim merge"):
        sweep(path)
    assert linksim.load(next(tmp_path.glob("out.unsaved-*.h5"))).rows() == sweep(None).rows()


def sweep_command(path, blocks):
    keys = [
        "link.tbs=144",
        "link.repetitions=2",
        "sweep.snr_db=0",
        f"sweep.max_blocks={blocks}",
        f"sweep.min_errors={blocks}",
    ]
    return [*LINKSIM, "sweep", "paper", "-o", path, "--engine=cpu", "--workers=1", *(f"--set={key}" for key in keys)]


@pytest.mark.thorough
@posix
def test_a_hang_up_saves(tmp_path):
    def hear_hang_ups():
        signal.signal(signal.SIGHUP, signal.SIG_DFL)

    command = sweep_command(path := tmp_path / "out.h5", 10**10)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=hear_hang_ups) as process:
        try:
            shown = next(line for line in process.stderr if "blocks" in line)
            process.stderr.close()  # as the terminal does
            time.sleep(0.2)
        finally:
            process.send_signal(signal.SIGHUP)
        assert process.wait() == 128 + signal.SIGHUP
    assert linksim.load(path).rows()[0]["blocks"] >= int(shown.split()[1].replace(",", ""))


def test_a_run_goes_on_when_nobody_reads_its_progress(tmp_path):
    command = sweep_command(tmp_path / "out.h5", 3000)
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        process.stderr.close()
        assert process.wait() == 0
    assert linksim.load(tmp_path / "out.h5").rows()[0]["blocks"] == 3000


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a full device")
@pytest.mark.parametrize("arguments", [["budget", "--altitude-km=600"], ["export", PAPER_CURVES], ["--help"]])
def test_a_full_stdout_gives_one_line(arguments):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*LINKSIM, *arguments], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (1, "error: the output cannot be written: No space left on device\n")


def test_a_label_that_stdout_cannot_show(tmp_path):
    path = written(tmp_path, "name,snr,bler\n東京,0,0.5\n東京,1,0.1\nOslo,0,0.4\n")
    done = run_cli("lut", path, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert (done.returncode, r"\u6771\u4eac" in done.stdout) == (0, True)


@pytest.mark.parametrize("key", ["snr_db", "output", "source"])
def test_where_with_the_name_of_an_argument_gives_one_line(key):
    done = run_cli("lut", PAPER_CURVES, "--where", f"{key}=0")
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)


def test_numpy_arguments_give_what_plain_ones_do(tmp_path):
    point = {"tbs": 504, "repetitions": [8, 12], "rtt_ms": 20.1, "processes": 8}
    in_numpy = {"tbs": np.int16(504), "repetitions": np.array([8.0, 12]), "rtt_ms": np.float32(20.1), "processes": 8.0}
    pairs = [
        (
            linksim.lut(TABLE, np.array([0.1, 0.2], np.float32), snr_db=np.int64(0)),
            linksim.lut(TABLE, [0.1, 0.2], snr_db=0),
        ),
        (linksim.throughput(**in_numpy), linksim.throughput(**point)),
        (linksim.schedule(**in_numpy).as_dict(), linksim.schedule(**point).as_dict()),
        (
            linksim.goodput(bler=np.array([0.3, 0.1]), cycles=1e2, seed=np.uint8(3), max_transmissions=2.0, **in_numpy),
            linksim.goodput(bler=[0.3, 0.1], cycles=100, seed=3, **point),
        ),
        (linksim.budget(np.int64(600), np.array(30)).as_dict(), linksim.budget(600, 30).as_dict()),
        (
            linksim.satellite_pass(TABLE, np.int32(600), step_s=np.int8(99)),
            linksim.satellite_pass(TABLE, 600, step_s=99),
        ),
        (linksim.round_trip_table(np.array([600, 1200])), linksim.round_trip_table()),
        (
            linksim.threshold(
                SMALL,
                tmp_path / "t.h5",
                target_bler=np.float32(0.3),
                precision_db=np.int64(1),
                max_blocks=1e5,
                engine="cpu",
            ),
            linksim.threshold(SMALL, target_bler=0.3, precision_db=1, max_blocks=10**5, engine="cpu"),
        ),
    ]
    for ours, plain in pairs:
        assert json.dumps(ours) == json.dumps(plain)


@pytest.mark.parametrize(
    "use",
    [
        lambda: linksim.budget(np.array([600, 1200])),
        lambda: linksim.budget(600, shadow_db=np.array([1, 2])),
        lambda: linksim.budget(600, shadow=3),
        lambda: linksim.lut(TABLE, snr_db=np.arange(3)),
        lambda: linksim.lut(TABLE, np.array([])),
        lambda: linksim.lut(np.zeros(3)),
        lambda: linksim.throughput(tbs=np.array([144, 504]), repetitions=1, rtt_ms=20),
        lambda: linksim.throughput(tbs=504, repetitions=np.ones((2, 2)), rtt_ms=20),
        lambda: linksim.throughput(tbs=504, repetitions=np.nan, rtt_ms=20),
        lambda: linksim.throughput(curves=TABLE, snr_db=np.arange(2), rtt_ms=20),
        lambda: linksim.goodput(tbs=504, repetitions=1, rtt_ms=20, bler=0, cycles=2.5),
        lambda: linksim.satellite_pass(TABLE, 600, np.array([30, 60])),
        lambda: linksim.plot(TABLE, marks_db={"a": np.array([1, 2])}),
    ],
)
def test_an_array_in_place_of_a_number_is_refused(use):
    with pytest.raises(InputError):
        use()
