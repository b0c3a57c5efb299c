"""The whole chain, for one group of LANES blocks after another."""

import numpy as np

from linksim.engines.base import Outcomes
from linksim.engines.cpu.compiler import ALL_LANES, LANES, entry_point
from linksim.engines.cpu.decoder import Decoder, decode_fresh, drain_pool, load
from linksim.kernels.chain import receive, start_block
from linksim.kernels.random import Stream
from linksim.kernels.workspace import Chain, Point


@entry_point
def simulate(
    chain: Chain, decoder: Decoder, is_flat: bool, point: Point, start: Stream, outcomes: Outcomes, energy: np.ndarray
) -> None:
    """Fill `outcomes` (transmissions, groups x LANES) and `energy` (groups,)."""
    for group in range(len(energy)):
        first_block = start.first_block + group * LANES
        energy[group] = start_block(chain, point, Stream(start.key_low, start.key_high, first_block, 0))
        live = ALL_LANES
        for transmission in range(len(outcomes.is_wrong)):
            receive(chain, point, Stream(start.key_low, start.key_high, first_block, transmission), is_flat)
            load(decoder.fresh, chain.signal.soft, chain.signal.codeword, transmission, group * LANES, live)
            live &= ~decode_fresh(decoder, chain.code, outcomes)
            if not live:
                break
    drain_pool(decoder, chain.code, outcomes)
