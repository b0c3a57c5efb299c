"""Tables with no TBS, whose MCS or I_TBS and allocation fix it. The sizes are those of TS 36.213."""

import pytest

import linksim
from linksim import InputError
from tests.store.reading import assert_order_is_free, curves_in
from tests.tables import INPUTS, written

MCS_RU = INPUTS / "mcs_ru.csv"


def table(folder, headings, *curves):
    rows = [f"{curve},{point}" for curve in curves for point in ("0,1", "2,0.01")]
    return written(folder, "\n".join([f"{headings},snr,bler", *rows]))


def sizes_in(path, **options):
    return [curve.tbs for curve in linksim.load(path, **options).curves]


def test_the_mcs_and_the_resource_units_give_a_table_by_cn0(tmp_path, caplog):
    slow, fast = linksim.lut(MCS_RU, tones=1, by_cn0=True)
    # 2.816 and 6.354 dB in 15 kHz, with 8 ms a resource unit.
    assert (slow["mcs"], slow["tbs"], slow["duration_ms"], slow["use_from_cn0_dbhz"]) == (3, 328, 48, 44.58)
    assert (fast["mcs"], fast["tbs"], fast["duration_ms"], fast["use_from_cn0_dbhz"]) == (7, 328, 24, 48.12)
    assert "each TBS is looked up from the mcs and the resource_units" in caplog.text
    assert_order_is_free(tmp_path, MCS_RU.read_text(), tones=1)


def test_it_reads_as_if_it_stated_its_sizes_and_so_does_its_export(tmp_path):
    header, *rows = MCS_RU.read_text().splitlines()
    stated = written(tmp_path, "\n".join([f"TBS,{header}", *(f"328,{row}" for row in rows)]))
    assert curves_in(MCS_RU, tones=1) == curves_in(stated, tones=1)
    linksim.export(MCS_RU, tmp_path / "export.csv", tones=1)
    assert sizes_in(tmp_path / "export.csv") == [328, 328]


@pytest.mark.parametrize(
    ("headings", "curve", "tbs"),
    [
        ("mcs,nru,tones", "1,4,1", 176),  # on one tone, MCS 1 is I_TBS 2
        ("mcs,nru,bandwidth_khz", "1,4,15", 176),
        ("mcs,nru,scs", "1,4,3.75", 176),
        ("mcs,nru,tones", "1,4,3", 144),
        ("itbs,nru,tones", "1,4,1", 144),
        ("mcs,itbs,nru,tones", "1,2,4,1", 176),
        ("mcs,I_RU,tones", "0,7,12", 256),
        ("mcs,reps,totru,tones", "0,2,20,12", 256),
        ("mcs,nsf", "4,3", 208),
        ("itbs,nsf", "12,3", 680),
        ("mcs,prbs", "11,2", 328),  # I_TBS 10
        ("mcs,prbs", "10,2", 328),
        ("mcs,prbs,channel", "10,2,pdsch", 296),  # I_TBS 9
        ("mcs,prbs,direction", "10,2,DL", 296),
        ("mcs,prbs,modulation", "11,2,QPSK", 328),
        ("itbs,prbs", "11,2", 376),
        ("mcs,prbs,ce_mode", "3,1,B", 176),  # from the column of 3 PRBs
        ("itbs,prbs,ce_mode", "3,2,B", 328),  # from that of 6
    ],
)
def test_each_channels_sizes(tmp_path, headings, curve, tbs):
    assert sizes_in(table(tmp_path, headings, curve)) == [tbs]


def test_a_guess_of_the_channel_and_the_mode_is_stated(caplog):
    options = {"columns": {"mcs": 2, "snr": 3, "bler": 4}, "bler_unit": "percent", "prbs": 1}
    assert sizes_in(INPUTS / "percent_no_header.txt", **options) == [24, 24, 32, 32]
    assert "LTE-M's PUSCH in CE mode A; say otherwise with --where ce_mode=B" in caplog.text


@pytest.mark.parametrize(
    ("headings", "curves", "reason"),
    [
        ("mcs,nru,tones", ["1,4,1", "12,4,1"], "line 4: the standard has no block with mcs = 12"),
        ("mcs,nru,tones", ["1,7,1"], "resource_units = 7"),
        ("mcs,nsf", ["1,7"], "downlink_subframes = 7"),
        ("mcs,itbs,nru,tones", ["1,1,4,1"], "mcs = 1, itbs = 1"),
        ("mcs,nru,tones,mod", ["3,4,12,16QAM"], "modulation = 16qam"),
        ("mcs,nru,direction", ["3,4,DL"], "counts downlink_subframes"),
        ("mcs,prbs", ["3,1", "27,1"], "mcs = 27"),
        ("mcs,prbs", ["3,50"], "up to 6 PRBs"),
        ("mcs,prbs,scs", ["3,2,30"], "at 15 kHz"),
        ("mcs,prbs,reps", ["3,1,8", "3,1,256"], "give --where ce_mode=A or B"),
    ],
)
def test_a_table_that_leaves_the_standard_gets_no_sizes(tmp_path, caplog, headings, curves, reason):
    assert set(sizes_in(table(tmp_path, headings, *curves))) == {None}
    assert reason in caplog.text


def test_a_given_tbs_selects_among_the_sizes(tmp_path):
    path = table(tmp_path, "mcs,nru,reps", "3,6,1", "3,3,1", "0,1,1")
    assert [curve.settings["resource_units"] for curve in linksim.load(path, tones=1, tbs=176).curves] == [3]
    assert sizes_in(path, tones=1, tbs=[16, 328]) == [16, 328]
    with pytest.raises(InputError, match="no curve has tbs = 504; there are 16, 176, 328"):
        linksim.load(path, tones=1, tbs=504)


def test_a_given_tbs_that_the_table_does_not_bear_out_gets_a_warning(tmp_path, caplog):
    assert sizes_in(MCS_RU, tones=1, tbs=296) == [296, 296]
    assert "taken as 296, as given, though its MCS or I_TBS and allocation make 328" in caplog.text
    assert sizes_in(INPUTS / "cqi_wide.csv", tbs=296) == [296, 296]
    assert "every cqi is taken to carry the given 296 bits" in caplog.text


def test_the_user_can_state_the_index_or_the_allocation(tmp_path):
    assert sizes_in(table(tmp_path, "tones,nru", "1,4"), where={"mcs": 1}) == [176]
    path = written(tmp_path, "SNR,MCS 1,MCS 2\n0,1,1\n2,0.01,0.02")
    assert sizes_in(path, tones=1, resource_units=4) == [144, 176]
