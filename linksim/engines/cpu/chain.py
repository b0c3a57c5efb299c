"""The whole chain, for one group of LANES blocks after another."""

import numpy as np

from linksim.engines.base import Outcomes
from linksim.engines.cpu.compiler import ALL_LANES, LANES, entry_point
from linksim.engines.cpu.decoder import Decoder, decode_fresh, drain_pool, load_scaled
from linksim.kernels.chain import Stages, receive, start_block
from linksim.kernels.channel import draw_fading, synthesise_knots
from linksim.kernels.primitives import inline, lane_numbers
from linksim.kernels.random import ChosenStream, Stream
from linksim.kernels.workspace import Chain, Point
from linksim.plan.traffic import TURN_SHIFT


@entry_point
def simulate(
    chain: Chain,
    decoder: Decoder,
    stages: Stages,
    point: Point,
    start: Stream,
    chosen: np.ndarray,
    given_knots: np.ndarray,
    outcomes: Outcomes,
    energy: np.ndarray,
) -> None:
    """Fill `outcomes` (transmissions, turns x groups x LANES) and `energy` (groups,).

    `chosen` (groups,), unless it is empty, has the blocks to run, counted from the start. `given_knots` (groups,
    transmissions, A R, knots), unless it is empty, takes the place of the fading drawn here.
    """
    (transmissions, blocks), terminals = outcomes.is_wrong.shape, len(energy) * LANES
    for group in range(len(energy)):
        energy[group] = draw_fading(chain.channel, point.sampling, stream_of(start, chosen, group, 0, 0))
        for turn in range(blocks // terminals):
            place, live = turn * terminals + group * LANES, ALL_LANES
            start_block(chain, stream_of(start, chosen, group, turn, 0))
            for transmission in range(transmissions):
                if len(given_knots):
                    copy_knots(given_knots[group, transmission], chain.channel.knots)
                else:
                    synthesise_knots(chain.channel, turn + transmission)
                scale = receive(chain, point, stream_of(start, chosen, group, turn, transmission), stages)
                load_scaled(decoder.fresh, chain.signal.soft, scale, chain.signal.codeword, transmission, place, live)
                live &= ~decode_fresh(decoder, chain.code, outcomes)
                if not live:
                    break
    drain_pool(decoder, chain.code, outcomes)


@inline
def stream_of(start: Stream, chosen: np.ndarray, group: int, turn: int, transmission: int) -> Stream:
    """The random numbers of one group of blocks, which are consecutive unless they are `chosen`."""
    first, offsets = start.first_block + (turn << TURN_SHIFT), lane_numbers()
    if len(chosen):
        offsets = chosen[group]
    else:
        first += group * LANES
    return ChosenStream(start.key_low, start.key_high, first, transmission, offsets)  # type: ignore[return-value]


@inline
def copy_knots(source: np.ndarray, target: np.ndarray) -> None:
    for path in range(len(source)):
        for knot in range(source.shape[1]):
            target[path, knot] = source[path, knot]
