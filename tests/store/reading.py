"""What the tests of table readers share."""

import random

import linksim
from tests.tables import written


def required_db(source, **options):
    return [round(row["required_snr_db"], 2) for row in linksim.lut(source, **options)]


def curves_in(source, **options):
    """The curves, in a form that no order of rows or columns changes."""
    curves = linksim.load(source, **options).curves
    return {(frozenset(curve.all_stated().items()), curve.points) for curve in curves}


def assert_order_is_free(folder, text, **options):
    """The table gives the same curves however its columns, and the rows under its header, are shuffled."""
    expected = curves_in(written(folder, text), **options)
    header, *rows = [line.split(",") for line in text.splitlines()]
    for seed in range(6):
        chance = random.Random(seed)
        order = chance.sample(range(len(header)), len(header))
        lines = [",".join(row[column] for column in order) for row in [header, *chance.sample(rows, len(rows))]]
        assert curves_in(written(folder, "\n".join(lines)), **options) == expected
