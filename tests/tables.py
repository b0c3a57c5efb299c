"""Curves with known answers, for the tests of everything that reads them."""

from pathlib import Path

from linksim import Curve, Point, Results, make_settings
from linksim.config.identity import facts_of

INPUTS = Path(__file__).parent / "inputs"
PAPER_CURVES = Path(__file__).parent.parent / "results/paper/bler.h5"


def ideal_curve(needs_db, snrs_db=range(-30, 31, 5), **keys):
    """As if simulated with these settings. It falls a decade per 5 dB, through 10 % at `needs_db`."""
    settings = make_settings(**keys)
    blers = [min(1.0, 10 ** (-1 - step_db / 5)) for step_db in snrs_db]
    after = range(1, settings.max_transmissions + 1)
    points = tuple(
        Point(needs_db + step_db, bler ** after[-1], bler_after=tuple(bler**number for number in after))
        for step_db, bler in zip(snrs_db, blers)
    )
    return Curve(settings.model_dump(mode="json") | {"method": "plain", "model_version": 1}, points, facts_of(settings))


def results_of(*curves):
    return Results(tuple(curves))


def written(folder, text, name="table.csv"):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / name
