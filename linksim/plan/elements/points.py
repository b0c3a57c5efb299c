"""The streams and subcarriers at which the receiver needs the channel, and how its modes make it there."""

from dataclasses import dataclass

import numpy as np

from linksim.config.channels.elements import Elements
from linksim.config.settings import Settings
from linksim.phy.numerology import SUBCARRIERS_PER_PRB
from linksim.plan.elements.layout import Units
from linksim.plan.fading import Fading
from linksim.plan.offsets import Offsets


@dataclass(frozen=True, eq=False)
class Points:
    """The F points at which the receiver needs the channel.

    A *view* is a band together with a choice of precoders.
    """

    stream: np.ndarray  # (F,)
    subcarrier: np.ndarray  # (F,)
    # (E, 1), or for Alamouti's code (E, 4): stream 0 on the element's subcarrier and its partner's, then stream 1.
    of_element: np.ndarray
    group: np.ndarray  # (M,) subcarriers whose pilots are used together
    is_flat: bool
    has_beams: bool  # whether the two ports' sum and difference take the place of the ports
    view: np.ndarray  # (S,)
    port: np.ndarray  # (views, streams, M) the port or beam that sends
    shapes: np.ndarray  # (views, M, R)
    ramp: np.ndarray  # (S,) which timing error
    ramps: np.ndarray  # (timing errors, F) the phase factor of each


def make_points(
    settings: Settings, elements: Elements, units: Units, beams: np.ndarray | None, fading: Fading, offsets: Offsets
) -> Points:
    """Find the distinct points that the data elements need, and the views that the units have."""
    subcarriers = np.arange(settings.subcarriers)
    streams = len(elements.pilots)
    symbols = len(units.layout.tick)
    prb = subcarriers // SUBCARRIERS_PER_PRB
    is_by_prb = settings.estimator == "average" or elements.is_precoded
    group = prb if is_by_prb else np.zeros_like(prb)
    slope = offsets.timing_slope[:symbols]
    if settings.estimator == "ideal":
        slope = np.zeros_like(slope)  # ideal knowledge takes the timing error out again
    is_flat = fading.modes.is_flat and not slope.any() and not settings.meets_timing_error

    # In a flat channel, the first subcarrier of a group stands for all of it.
    stand_in = np.searchsorted(group, group) if is_flat else subcarriers
    own = stand_in[elements.subcarrier]
    needed: list[tuple[int | np.ndarray, np.ndarray]]
    if elements.is_paired:
        partner = own[np.arange(len(own)) ^ 1]
        needed = [(0, own), (0, partner), (1, own), (1, partner)]
    else:
        needed = [(elements.stream, own)]
    keys = np.column_stack([stream * len(subcarriers) + subcarrier for stream, subcarrier in needed])
    distinct, of_element = np.unique(keys, return_inverse=True)
    stream, subcarrier = np.divmod(distinct, len(subcarriers))

    first_symbols = np.arange(0, symbols, units.symbols)
    unprecoded = np.minimum(np.arange(streams), settings.port_count - 1)[:, None]
    senders = unprecoded if beams is None else beams
    port = np.broadcast_to(senders, (len(first_symbols), streams, prb[-1] + 1))
    described = np.column_stack([units.layout.hop[first_symbols], port.reshape(len(port), -1)])
    _, examples, view = np.unique(described, axis=0, return_index=True, return_inverse=True)
    _, ramp_symbols, ramp = np.unique(slope, return_index=True, return_inverse=True)
    if slope.any():
        ramps = offsets.ramp(ramp_symbols, len(subcarriers))[:, subcarrier]
    else:
        ramps = np.ones((1, len(stream)))
    return Points(
        stream=stream,
        subcarrier=subcarrier,
        of_element=of_element.reshape(keys.shape),
        group=group,
        is_flat=is_flat,
        has_beams=beams is not None,
        view=view.ravel().repeat(units.symbols),
        port=port[examples][..., prb],
        shapes=fading.shapes[described[examples, 0]],
        ramp=ramp,
        ramps=ramps,
    )
