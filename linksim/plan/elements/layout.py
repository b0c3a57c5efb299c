"""Which units are sent, and which slots' pilots the receiver sees."""

from dataclasses import dataclass, replace

import numpy as np

from linksim.config.channels.elements import Elements
from linksim.config.settings import Settings
from linksim.phy.numerology import SYMBOLS_PER_SLOT
from linksim.plan.layout import Layout, lay_out_symbols


@dataclass(frozen=True, eq=False)
class Units:
    layout: Layout  # `pilots` has the first pilot symbol of every slot, sent or not, so that they are evenly spaced
    symbols: int  # of a unit
    is_sent: np.ndarray  # (S,)
    pilot_symbols: np.ndarray  # (slots, those of one slot)
    is_observed: np.ndarray  # (slots,)

    @property
    def first_symbols(self) -> np.ndarray:
        """Of the units that are sent."""
        return self.layout.data[:: self.symbols]

    @property
    def pilot_tick(self) -> np.ndarray:
        """The pilots of a slot count as one observation, at their mean time."""
        return self.layout.tick[self.pilot_symbols].mean(axis=1).round().astype(np.int64)


def make_units(settings: Settings, elements: Elements) -> Units:
    layout, is_sent = lay_out_symbols(settings)
    is_slot_sent = settings.physical.slot_times(settings).is_sent
    pilot_symbols = SYMBOLS_PER_SLOT * np.arange(len(is_slot_sent))[:, None] + np.unique(elements.pilots[..., 0])
    is_observed = is_sent[pilot_symbols].all(axis=1)
    is_sent &= np.isin(layout.run, layout.run[pilot_symbols[is_observed]])  # a run without pilots cannot be received
    layout = replace(layout, data=np.flatnonzero(is_slot_sent.repeat(SYMBOLS_PER_SLOT)), pilots=pilot_symbols[:, 0])
    return Units(layout, SYMBOLS_PER_SLOT * settings.numerology.slots_per_unit, is_sent, pilot_symbols, is_observed)


def with_pilot_centres(units: Units) -> Layout:
    """After the symbols comes one more for each slot, at the time of its observation."""
    layout = units.layout

    def extended(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values, values[layout.pilots]])

    return replace(
        layout,
        tick=np.concatenate([layout.tick, units.pilot_tick]),
        sync_tick=extended(layout.sync_tick),
        run=extended(layout.run),
        hop=extended(layout.hop),
        pilots=len(layout.tick) + np.arange(len(layout.pilots)),
    )
