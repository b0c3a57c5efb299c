"""Which units are sent, and which slots' pilots the receiver sees."""

from dataclasses import dataclass, replace

import numpy as np

from linksim.config.channels.elements import Elements
from linksim.config.settings import Settings
from linksim.phy.numerology import SYMBOLS_PER_SLOT
from linksim.plan.layout import Layout, lay_out_symbols


@dataclass(frozen=True, eq=False)
class Units:
    """The timing of a transmission's units, and of their pilots."""

    layout: Layout  # `pilots` has the first pilot symbol of every slot, sent or not, so that they are evenly spaced
    symbols: int  # how many a unit has
    is_sent: np.ndarray  # (S,)
    pilot_symbols: np.ndarray  # (slots, those of one slot)
    is_observed: np.ndarray  # (slots,)

    @property
    def first_symbols(self) -> np.ndarray:
        """The first symbol of each unit that is sent."""
        return self.layout.data[:: self.symbols]

    @property
    def pilot_tick(self) -> np.ndarray:
        """The mean time of each slot's pilots, which count as one observation."""
        return self.layout.tick[self.pilot_symbols].mean(axis=1).round().astype(np.int64)


def make_units(settings: Settings, elements: Elements) -> Units:
    """Lay out one transmission of a downlink or ACK channel."""
    layout, is_sent = lay_out_symbols(settings)
    is_slot_sent = settings.physical.slot_times(settings).is_sent
    slot_starts = SYMBOLS_PER_SLOT * np.arange(len(is_slot_sent))
    pilot_symbols = slot_starts[:, None] + np.unique(elements.pilots[..., 0])
    is_observed = is_sent[pilot_symbols].all(axis=1)
    is_sent &= np.isin(layout.run, layout.run[pilot_symbols[is_observed]])  # a run without pilots cannot be received
    data = np.flatnonzero(is_slot_sent.repeat(SYMBOLS_PER_SLOT))
    return Units(
        layout=replace(layout, data=data, pilots=pilot_symbols[:, 0]),
        symbols=SYMBOLS_PER_SLOT * settings.numerology.slots_per_unit,
        is_sent=is_sent,
        pilot_symbols=pilot_symbols,
        is_observed=is_observed,
    )


def with_pilot_centres(units: Units) -> Layout:
    """Return the layout with one more symbol for each slot, at the time of its observation.

    These come after the real symbols.
    """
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
