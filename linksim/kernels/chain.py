"""The stages in order, from random bits to soft bits. An engine draws the fading, which blocks may share."""

from linksim.kernels.channel import draw_offset
from linksim.kernels.estimation import correct_offset, observe_pilots
from linksim.kernels.flat_receiver import add_soft_bits, combine_rows
from linksim.kernels.grid_receiver import receive_grid
from linksim.kernels.primitives import spliced
from linksim.kernels.random import Stream
from linksim.kernels.transmitter import draw_payload, encode
from linksim.kernels.workspace import Chain, Point


@spliced
def start_block(chain: Chain, stream: Stream) -> None:
    draw_payload(chain.code, chain.signal.codeword, stream)
    encode(chain.code, chain.signal.codeword)


@spliced
def receive(chain: Chain, point: Point, stream: Stream, is_flat: bool) -> None:
    """Add one transmission through `chain.channel.knots` to the soft bits, which the first one sets."""
    signal, steps = chain.signal, chain.steps
    channel, rotation, estimation = chain.channel, chain.rotation, chain.estimation
    if not estimation.is_ideal:
        draw_offset(rotation, stream)
        observe_pilots(estimation, channel, rotation, stream, point.noise_power)
    if chain.tracking.steering.shape[1]:
        correct_offset(chain.tracking, estimation, rotation)
    if is_flat:
        combine_rows(chain.flat, steps, channel, rotation, estimation, point)
        add_soft_bits(chain.flat, signal, stream, point.noise_power)
    else:
        receive_grid(chain.grid, chain.equaliser, signal, steps, channel, rotation, estimation, point, stream)
