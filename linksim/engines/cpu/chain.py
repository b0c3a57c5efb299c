"""The stages in order, for one group of LANES blocks after another."""

from typing import NamedTuple

import numpy as np

from linksim.engines.base import Outcomes
from linksim.engines.cpu import workspace
from linksim.engines.cpu.channel import draw_fading, draw_offset, synthesise_knots
from linksim.engines.cpu.compiler import LANES, entry_point, spliced
from linksim.engines.cpu.decoder import Decoder, decode_fresh, drain_pool, load, make_decoder
from linksim.engines.cpu.estimation import correct_offset, observe_pilots
from linksim.engines.cpu.flat_receiver import add_soft_means, add_soft_noise, combine_rows
from linksim.engines.cpu.grid_receiver import receive_grid
from linksim.engines.cpu.random import Stream
from linksim.engines.cpu.simd import ALL_LANES, reals
from linksim.engines.cpu.transmitter import draw_payload, encode
from linksim.plan import Plan
from linksim.plan.code import Code


class Chain(NamedTuple):
    is_flat: bool
    code: Code
    signal: workspace.Signal
    channel: workspace.Channel
    rotation: workspace.Rotation
    estimation: workspace.Estimation
    tracking: workspace.Tracking
    flat: workspace.FlatPath
    grid: workspace.GridPath
    decoder: Decoder


def make_chain(plan: Plan) -> Chain:
    return Chain(
        plan.is_flat,
        plan.code,
        workspace.make_signal(plan),
        workspace.make_channel(plan),
        workspace.make_rotation(plan),
        workspace.make_estimation(plan),
        workspace.make_tracking(plan),
        workspace.make_flat_path(plan),
        workspace.make_grid_path(plan),
        make_decoder(plan.code),
    )


@entry_point
def simulate(
    chain: Chain,
    sampling: workspace.Sampling,
    weights: np.ndarray,
    noise_power: float,
    start: Stream,
    outcomes: Outcomes,
    energy: np.ndarray,
) -> None:
    """Fill `outcomes` (transmissions, groups x LANES) and `energy` (groups,)."""
    code, signal, decoder = chain.code, chain.signal, chain.decoder
    for group in range(len(energy)):
        first_block = start.first_block + group * LANES
        stream = Stream(start.key_low, start.key_high, first_block, 0)
        draw_payload(code, signal.codeword, stream)
        encode(code, signal.codeword)
        energy[group] = draw_fading(chain.channel, sampling, stream)
        for position in range(len(signal.soft)):
            signal.soft[position] = reals(0)
        live = np.int64(ALL_LANES)
        for transmission in range(len(outcomes.is_wrong)):
            _receive(chain, weights, noise_power, Stream(start.key_low, start.key_high, first_block, transmission))
            load(decoder.fresh, signal.soft, signal.codeword, transmission, group * LANES, live)
            live &= ~decode_fresh(decoder, code, outcomes)
            if not live:
                break
    drain_pool(decoder, code, outcomes)


@spliced
def _receive(chain: Chain, weights: np.ndarray, noise_power: float, stream: Stream) -> None:
    """Add one transmission to the soft bits."""
    signal, channel, rotation, estimation = chain.signal, chain.channel, chain.rotation, chain.estimation
    synthesise_knots(channel, stream.transmission)
    if not estimation.is_ideal:
        draw_offset(rotation, stream)
        observe_pilots(estimation, channel, rotation, stream, noise_power)
    if chain.tracking.steering.size:
        correct_offset(chain.tracking, estimation, rotation)
    if chain.is_flat:
        combine_rows(chain.flat, signal, channel, rotation, estimation, weights)
        add_soft_means(chain.flat, signal, stream.transmission, noise_power)
        add_soft_noise(chain.flat, signal, stream)
    else:
        receive_grid(chain.grid, signal, channel, rotation, estimation, weights, stream, noise_power)
