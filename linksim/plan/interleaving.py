"""The plan of a block whose repetitions take turns with other blocks' in one long transmission."""

from dataclasses import replace

import numpy as np

from linksim.config.channels.elements import ElementChannel
from linksim.config.settings import Settings
from linksim.phy.numerology import SYMBOLS_PER_SLOT, TICKS_PER_MS
from linksim.plan.build import AnyPlan, plan_for
from linksim.plan.elements.build import element_plan_for
from linksim.plan.elements.contents import make_contents
from linksim.plan.elements.layout import make_units
from linksim.plan.layout import make_layout
from linksim.plan.mapping import make_mapping


def interleaved_plan(settings: Settings, blocks: int, unit_repetitions: int) -> tuple[AnyPlan, float]:
    """For the middle one of `blocks`, which stands for all; and how many ms into the transmission it starts.

    The receiver uses the pilots of the whole transmission.
    """
    whole = settings.model_copy(update={"repetitions": blocks * settings.repetitions})
    if isinstance(settings.physical, ElementChannel):
        return _of_elements(settings, whole, settings.physical, blocks, unit_repetitions)
    layout, own_layout = make_layout(whole), make_layout(settings)
    unit_symbols = unit_repetitions * SYMBOLS_PER_SLOT * settings.slots // settings.repetitions
    unit, within = np.divmod(layout.data, unit_symbols)
    is_own = unit % blocks == blocks // 2
    own_symbols = (unit // blocks * unit_symbols + within)[is_own]  # as if it were sent alone
    mapping = make_mapping(settings, replace(own_layout, data=own_symbols))
    start_ms = (layout.tick[blocks // 2 * unit_symbols] - layout.tick[0]) / TICKS_PER_MS
    return plan_for(whole, replace(layout, data=layout.data[is_own]), mapping), float(start_ms)


def _of_elements(
    settings: Settings, whole: Settings, channel: ElementChannel, blocks: int, unit_repetitions: int
) -> tuple[AnyPlan, float]:
    elements = channel.elements(settings)
    units = make_units(whole, elements)
    turn = np.arange(len(units.layout.data)) // (unit_repetitions * channel.pieces(settings) * units.symbols)
    own = replace(units, layout=replace(units.layout, data=units.layout.data[turn % blocks == blocks // 2]))
    start_ms = (own.layout.tick[own.layout.data[0]] - own.layout.tick[0]) / TICKS_PER_MS
    return element_plan_for(whole, channel, own, make_contents(settings, channel, elements, own)), float(start_ms)
