"""Plans share their parts, within a limit on memory, and are the same as if each were made alone."""

from dataclasses import is_dataclass

import numpy as np
import pytest

from linksim.config import Settings
from linksim.config.resolve import settings_from
from linksim.plan import make_plan
from linksim.plan.build import plan_for
from linksim.plan.layout import make_layout
from linksim.plan.mapping import make_mapping
from linksim.plan.sharing import SharedParts


def assert_same(first: object, second: object) -> None:
    if is_dataclass(first):
        assert_same(tuple(vars(first).values()), tuple(vars(second).values()))
    elif isinstance(first, tuple) and isinstance(second, tuple):
        for pair in zip(first, second, strict=True):
            assert_same(*pair)
    elif isinstance(first, Settings):
        assert first == second
    else:
        np.testing.assert_array_equal(first, second, strict=True)


@pytest.mark.parametrize(
    "change",
    [
        {"tbs": 16},
        {"modulation": "bpsk"},
        {"resource_units": 4, "repetitions": 2},
        {"repetitions": 8},
        {"spacing_khz": 3.75},
        {"cell_id": 5},
        {"speed_kmh": 100},
    ],
)
def test_a_plan_does_not_depend_on_the_one_before(change: dict[str, object]) -> None:
    keys = {"channel": "npusch", "tones": 1, "tbs": 144, "resource_units": 2, "repetitions": 4, "estimator": "lmmse"}
    make_plan(settings_from(keys))
    settings = settings_from(keys | change)
    layout = make_layout(settings)
    assert_same(make_plan(settings), plan_for(settings, layout, make_mapping(settings, layout)))


def test_formats_of_one_length_share_their_fading() -> None:
    first = settings_from({"channel": "npusch", "tbs": 144, "resource_units": 2, "repetitions": 4, "cell_id": 311})
    second = first.model_copy(update={"tbs": 504, "resource_units": 4, "repetitions": 2})
    assert make_plan(first).fading is make_plan(second).fading


def test_the_part_that_was_used_longest_ago_makes_room() -> None:
    parts: SharedParts[np.ndarray] = SharedParts(most_bytes=250)
    made = []

    def use(name: str, size: int) -> None:
        def make() -> np.ndarray:
            made.append(name)
            return np.zeros(size, np.uint8)

        parts.get(name, make)

    for name in "abacab":
        use(name, 100)
    assert made == list("abcb")
    for name, size in (("huge", 251), ("huge", 251), ("a", 100), ("b", 100)):
        use(name, size)
    assert made[4:] == ["huge", "huge"]
