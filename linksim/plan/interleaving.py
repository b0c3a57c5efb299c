"""The plan of a block whose repetitions take turns with other blocks' in one long transmission."""

from dataclasses import replace

import numpy as np

from linksim.config.settings import Settings
from linksim.phy.numerology import SYMBOLS_PER_SLOT, TICKS_PER_MS
from linksim.plan.build import Plan, plan_for
from linksim.plan.layout import make_layout
from linksim.plan.mapping import make_mapping


def interleaved_plan(settings: Settings, blocks: int, unit_repetitions: int) -> tuple[Plan, float]:
    """For the middle one of `blocks`, which stands for all; and how many ms into the transmission it starts.

    The receiver uses the pilots of the whole transmission.
    """
    whole = settings.model_copy(update={"repetitions": blocks * settings.repetitions})
    layout, own_layout = make_layout(whole), make_layout(settings)
    unit_symbols = unit_repetitions * SYMBOLS_PER_SLOT * settings.slots // settings.repetitions
    unit, within = np.divmod(layout.data, unit_symbols)
    is_own = unit % blocks == blocks // 2
    own_symbols = (unit // blocks * unit_symbols + within)[is_own]  # as if it were sent alone
    mapping = make_mapping(settings, replace(own_layout, data=own_symbols))
    start_ms = (layout.tick[blocks // 2 * unit_symbols] - layout.tick[0]) / TICKS_PER_MS
    return plan_for(whole, replace(layout, data=layout.data[is_own]), mapping), float(start_ms)
