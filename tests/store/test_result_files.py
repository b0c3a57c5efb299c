import json
import shutil
from pathlib import Path

import h5py
import pytest

import linksim
from linksim import InputError
from linksim.store.hdf5 import JsonCache, read_ledger, write_ledger
from linksim.store.ledger import Threshold
from linksim.store.result_file import locked_ledger

# Written by the release that introduced format 1. It must open, whole, in every later one.
FORMAT_1 = Path(__file__).parent / "format-1.h5"
SMALL = {"link": {"tbs": 144, "repetitions": [2, 4]}, "sweep": {"snr_db": [-4, 0, 4], "min_errors": 50}}


def sweep(path, *overrides):
    return linksim.sweep(SMALL, path, overrides=overrides, engine="cpu")


def totals(results):
    return [(row["repetitions"], row["snr_db"], row["blocks"], row["errors"]) for row in results.rows()]


def test_format_1_opens_whole():
    results = linksim.load(FORMAT_1)
    expected = json.loads(FORMAT_1.with_suffix(".json").read_text())
    assert len(results.rows()) == len(expected)
    for row, was in zip(results.rows(), expected):
        assert {name: row[name] for name in was} == pytest.approx(was)
    assert [run["seed"] for run in results.runs] == [1, 2, 1, 1]
    assert linksim.lut(results, tbs=16)[0]["required_snr_db"] == round(
        results.where(tbs=16).curves[0].thresholds[0.1].snr_db, 3
    )


@pytest.mark.parametrize("version", [2, 3, 4])
def test_a_later_format_opens_whole(version):
    path = FORMAT_1.with_name(f"format-{version}.h5")
    for row, was in zip(linksim.load(path).rows(), json.loads(path.with_suffix(".json").read_text()), strict=True):
        assert {name: row[name] for name in was} == pytest.approx(was)


def test_plain_h5py_reads_counts_and_provenance(tmp_path):
    results = sweep(tmp_path / "out.h5", "sweep.seed=7")
    with h5py.File(tmp_path / "out.h5") as file:
        columns = [file["points"][name][()].tolist() for name in ("repetitions", "snr_db", "blocks", "errors")]
        run = json.loads(file["runs"][0])
        assert file.attrs["format_version"] == 1
        assert "per receive antenna" in file.attrs["snr_definition"]
    assert sorted(zip(*columns)) == totals(results)
    assert (run["seed"], run["engine"], run["config"]["receiver"]["estimator"]) == (7, "cpu", "average")
    assert run["versions"]["numba"]


def test_merge_adds_seeds_and_counts_no_block_twice(tmp_path):
    short, long, other, out = (tmp_path / f"{name}.h5" for name in "abcd")
    sweep(short)
    first, second = sweep(long, "sweep.min_errors=300"), sweep(other, "sweep.seed=2")
    expected = [(*a[:2], a[2] + b[2], a[3] + b[3]) for a, b in zip(totals(first), totals(second))]
    assert totals(linksim.merge([short, long, other, long], out)) == expected
    assert totals(linksim.merge([out, short], out)) == expected


def test_different_physics_never_mixes(tmp_path, monkeypatch):
    before = sweep(tmp_path / "out.h5").rows()
    sweep(tmp_path / "out.h5", "channel.speed_kmh=3")
    sweep(tmp_path / "out.h5", "sweep.method=importance")
    for module in ("config.identity", "campaign.journal"):
        monkeypatch.setattr(f"linksim.{module}.MODEL_VERSION", 99)
    results = sweep(tmp_path / "out.h5")
    assert len(results.curves) == 8
    assert results.where(speed_kmh=15, method="plain", model_version=before[0]["model_version"]).rows() == before


def test_an_export_reads_back_to_the_same_table(tmp_path):
    results = sweep(tmp_path / "out.h5", "link.channel=npusch", "link.tones=[3,12]", "link.max_transmissions=2")
    linksim.export(results, tmp_path / "out.csv")
    ours, back = (
        sorted(linksim.lut(source, 0.02), key=lambda row: (row["tones"], row["repetitions"]))
        for source in (results, tmp_path / "out.csv")
    )
    assert ours == back
    assert linksim.load(tmp_path / "out.csv").curves[0].transmissions == 2


def truncated(path):
    path.write_bytes(FORMAT_1.read_bytes()[:5000])


def corrupted(path):
    shutil.copy(FORMAT_1, path)
    with h5py.File(path) as file:
        offset = file["points/errors"].id.get_chunk_info(0).byte_offset
    with path.open("r+b") as file:
        file.seek(offset + 4)
        file.write(b"\xff\xff")


def foreign(path):
    with h5py.File(path, "w") as file:
        file["weights"] = [1, 2]


def newer(path):
    shutil.copy(FORMAT_1, path)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (truncated, "truncated or damaged"),
        (corrupted, "truncated or damaged"),
        (foreign, "not a linksim result file"),
        (lambda path: path.write_text("my thesis"), "not HDF5"),
        (newer, "newer format version 99"),
    ],
)
def test_other_files_are_named_and_left_alone(tmp_path, make, message):
    make(path := tmp_path / "out.h5")
    before = path.read_bytes()
    for action in (linksim.load, sweep, lambda path: linksim.merge([FORMAT_1], path)):
        with pytest.raises(InputError, match=message):
            action(path)
    assert path.read_bytes() == before


def test_a_second_run_on_one_output_is_refused(tmp_path):
    (tmp_path / "alias.h5").symlink_to(tmp_path / "out.h5")
    with locked_ledger(tmp_path / "out.h5"), pytest.raises(InputError, match="another run"):
        sweep(tmp_path / "alias.h5")


def test_facts_that_an_earlier_release_got_wrong_are_corrected(tmp_path):
    ledger = read_ledger(FORMAT_1)
    key, record = next((key, record) for key, record in ledger.curves.items() if record.settings["prbs"])
    ledger.curves[key] = record._replace(settings=record.settings | {"hop_interval_subframes": 4, "hop_offset_prbs": 1})
    write_ledger(ledger, tmp_path / "old.h5")
    assert record.facts["signallable"]
    assert not linksim.load(tmp_path / "old.h5", hop_offset_prbs=1).curves[0].facts["signallable"]


def test_saves_that_share_a_cache_write_an_answer_that_has_changed(tmp_path):
    ledger, cache = read_ledger(FORMAT_1), JsonCache()
    for half_width_db in (1.0, 0.5, 0.25):
        curve = next(iter(ledger.curves))
        ledger.add_threshold(Threshold(curve, "plain", 0.1, 0.0, -half_width_db, half_width_db, 100, "reached"))
        write_ledger(ledger, tmp_path / "out.h5", cache=cache)
        assert read_ledger(tmp_path / "out.h5") == ledger
