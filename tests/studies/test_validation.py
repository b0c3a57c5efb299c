import pytest

import linksim
from linksim.studies.requirements import requirements
from tests.support import ROOT, csv_rows, shared_file


@pytest.mark.parametrize(
    "match",
    [
        "A3-1, EVA 5 Hz, 2 rx",
        "A4-3, EPA 5 Hz, 4 rx",
        "mode A, 3 MHz",
        "A16-1, 1 x 3.75 kHz, 1 rep",
        "16 rep, NTN-TDLA100",
    ],
)
def test_we_need_less_than_3gpp_allows_but_not_far_less(match):
    for row in linksim.validate(match=match, precision_db=0.2, engine="cpu"):
        assert 0 < row["limit_db"] - row["required_snr_db"] < 5, row


def test_every_supported_row_is_covered_and_documented():
    def rows(name):
        return csv_rows(shared_file(f"standards/{name}.csv"))

    limits = [row["snr_db"] for row in rows("snr_pusch_36104") if row["channel_bw_mhz"] == "1.4"]
    limits += [row["snr_db"] for row in rows("snr_pusch_ce_36104") + rows("snr_npusch_36104") if row["frc"] != "A16-6"]
    limits += [row["snr_36181_db"] for row in rows("snr_satellite_36181")]
    assert [row.limit_db for row in requirements()] == list(map(float, limits))
    page = (ROOT / "docs/validation.md").read_text()
    assert all(row.case in page for row in requirements())
