"""From combined gains to soft bits, or to an ACK's test statistic.

Given the estimates, the noise after combining is Gaussian with a known power, so it is drawn there: once for all the
repetitions of an element that carry the same symbol.
"""

from linksim.kernels.arithmetic import conjugate
from linksim.kernels.elements.combiner import combine_row
from linksim.kernels.elements.workspace import ElementChain, ElementPoint, Totals
from linksim.kernels.grid_receiver import QAM_BOUNDARY, add_symbol
from linksim.kernels.primitives import fma, imag_part, inline, kernel, maximum, real_part, reals, spliced, sqrt
from linksim.kernels.random import DATA_NOISE, Stream, Words, complex_normal, random_words
from linksim.kernels.transmitter import QAM_AMPLITUDE, QPSK_AMPLITUDE, modulate
from linksim.kernels.workspace import Signal


@kernel
def receive_bits(chain: ElementChain, point: ElementPoint, stream: Stream) -> None:
    """Add one transmission to the soft bits, which the first one sets."""
    if stream.transmission == 0:
        for bit in range(len(chain.signal.soft)):
            chain.signal.soft[bit] = reals(0)
    state = random_words(stream, DATA_NOISE, 0)
    for row in range(len(chain.totals.is_sent)):
        _combine(chain, point, row)
        state = _demap_row(chain.totals, chain.signal, point, stream.transmission, row, state)


@kernel
def receive_ack(chain: ElementChain, point: ElementPoint, stream: Stream) -> None:
    """The matched filter's output over its own deviation: for an ACK, and then for noise alone.

    On noise alone that is a standard normal whatever the estimates are, which is what sets the threshold.
    """
    gain, power = reals(0), reals(0)
    for row in range(len(chain.totals.is_sent)):
        _combine(chain, point, row)
        for element in range(len(point.instants.cell)):
            if chain.totals.is_sent[row, element]:
                gain += real_part(chain.totals.gain[point.instants.cell[element]])
                power += chain.totals.power[point.instants.cell[element]]
    noise, _ = complex_normal(random_words(stream, DATA_NOISE, 0), reals(2))
    deviation = sqrt(maximum(power * point.noise_power * 0.5, 1e-37))
    chain.signal.soft[0], chain.signal.soft[1] = gain / deviation + real_part(noise), imag_part(noise)


@spliced
def _combine(chain: ElementChain, point: ElementPoint, row: int) -> None:
    combine_row(chain.totals, chain.responses, chain.steps, chain.channel, chain.rotation, chain.estimation, point, row)


@inline
def _demap_row(totals: Totals, signal: Signal, point: ElementPoint, transmission: int, row: int, state: Words) -> Words:
    coded_bit, scrambling = signal.coded_bit[transmission, row], signal.scrambling[transmission, row]
    inverse_noise = 1 / reals(point.noise_power)
    scale = inverse_noise * (reals(4 * QAM_AMPLITUDE) if coded_bit.shape[1] == 4 else reals(4 * QPSK_AMPLITUDE))
    for element in range(len(coded_bit)):
        cell = point.instants.cell[element]
        received, state = complex_normal(state, totals.power[cell] * point.noise_power)
        sent = modulate(signal.codeword, coded_bit[element], scrambling[element], reals(1))
        received = fma(totals.gain[cell], sent, received)
        if len(totals.leak):
            sign = reals(1 - 2 * (element & 1))
            partner = modulate(signal.codeword, coded_bit[element ^ 1], scrambling[element ^ 1], sign)
            received = fma(totals.leak[cell], conjugate(partner), received)
        boundary = totals.power[cell] * inverse_noise * QAM_BOUNDARY
        add_symbol(signal.soft, received * scale, boundary, coded_bit[element], scrambling[element])
    return state
