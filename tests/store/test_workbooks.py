"""A workbook reads as it looks."""

import openpyxl
import pytest

import linksim


def saved(folder, rows, change):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


@pytest.mark.parametrize("heading", ["BLER (%)", "BLER"])
@pytest.mark.parametrize(("number_format", "values"), [("0.0%", (0.8, 0.011)), ('0.0"%"', (80, 1.1))])
def test_a_cell_that_shows_a_percentage_is_divided_once(tmp_path, heading, number_format, values):
    def formatted(sheet):
        sheet["B2"].number_format = sheet["B3"].number_format = number_format

    path = saved(tmp_path, [("SNR", heading), *zip((0, 2), values)], formatted)
    assert linksim.load(path).curves[0].bler.tolist() == [0.8, 0.011]


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    rows = [("reps", "estimator", "SNR", "BLER"), (4, "lmmse", 0, 0.5), (None, None, 2, 0.05)]
    rows += [(8, None, 0, 0.2), (None, None, 2, 0.01)]
    path = saved(tmp_path, rows, lambda sheet: [sheet.merge_cells(cells) for cells in ("A2:A3", "A4:A5", "B2:B5")])
    found = [(curve.repetitions, curve.settings["estimator"], len(curve.points)) for curve in linksim.load(path).curves]
    assert found == [(4, "lmmse", 2), (8, "lmmse", 2)]
