"""The whole chain of an `ElementPlan`, for one group of LANES blocks after another."""

import numpy as np

from linksim.engines.base import Outcomes
from linksim.engines.cpu.chain import copy_knots, stream_of
from linksim.engines.cpu.compiler import ALL_LANES, LANES, entry_point
from linksim.engines.cpu.decoder import Decoder, decode_fresh, drain_pool, load
from linksim.kernels.channel import draw_fading, synthesise_knots
from linksim.kernels.elements.chain import decider_of, encoder_of, receive, start_block
from linksim.kernels.elements.workspace import ElementChain, ElementPoint
from linksim.kernels.primitives import by_type, kernel, lane, less, reals
from linksim.kernels.random import Stream
from linksim.kernels.transmitter import modulate
from linksim.kernels.viterbi import Viterbi
from linksim.kernels.workspace import Signal
from linksim.plan.code import AnyCode, Code

Place = tuple[int, int]  # in the outcomes: the transmission, and lane 0's block


@kernel
def _decode_turbo(decoder: Decoder, code: Code, signal: Signal, place: Place, live: int, outcomes: Outcomes) -> int:
    load(decoder.fresh, signal.soft, signal.codeword, place[0], place[1], live)
    return decode_fresh(decoder, code, outcomes)


@kernel
def _decide(decoder: Viterbi, code: AnyCode, signal: Signal, place: Place, _live: int, outcomes: Outcomes) -> int:
    remainder, bit_errors, errors = decider_of(code)(decoder, code, signal)
    passed = less(remainder, 1)
    for number in range(LANES):
        entry = place[0], place[1] + number
        outcomes.is_wrong[entry], outcomes.passes_crc[entry] = lane(errors, number) > 0, passed >> number & 1 == 1
        outcomes.bit_errors[entry] = lane(bit_errors, number)
    return passed


@kernel
def _drain(decoder: Decoder, code: Code, outcomes: Outcomes) -> None:
    drain_pool(decoder, code, outcomes)


@kernel
def _nothing_is_left(_decoder: Viterbi, _code: AnyCode, _outcomes: Outcomes) -> None:
    pass


_decoding_of = by_type({Decoder: _decode_turbo, Viterbi: _decide})
_ending_of = by_type({Decoder: _drain, Viterbi: _nothing_is_left})


@entry_point
def simulate_elements(
    chain: ElementChain,
    decoder: Decoder | Viterbi,
    point: ElementPoint,
    start: Stream,
    chosen: np.ndarray,
    given_knots: np.ndarray,
    outcomes: Outcomes,
    energy: np.ndarray,
) -> None:
    """Fill `outcomes` and `energy`, as `chain.simulate` does.

    This is compiled once for each kind of code.
    """
    terminals = len(energy) * LANES
    for group in range(len(energy)):
        energy[group] = draw_fading(chain.channel, point.sampling, stream_of(start, chosen, group, 0, 0))
        for turn in range(outcomes.is_wrong.shape[1] // terminals):
            live = ALL_LANES
            start_block(chain, stream_of(start, chosen, group, turn, 0))
            for transmission in range(len(outcomes.is_wrong)):
                if len(given_knots):
                    copy_knots(given_knots[group, transmission], chain.channel.knots)
                else:
                    synthesise_knots(chain.channel, turn + transmission)
                receive(chain, point, stream_of(start, chosen, group, turn, transmission))
                place = transmission, turn * terminals + group * LANES
                live &= ~_decoding_of(decoder)(decoder, chain.code, chain.signal, place, live, outcomes)
                if not live:
                    break
    _ending_of(decoder)(decoder, chain.code, outcomes)


@entry_point
def transmit_elements(code: AnyCode, signal: Signal, transmission: int, symbols: np.ndarray) -> None:
    """Encode and modulate the payloads in `signal.codeword` into `symbols` (rows, E)."""
    encoder_of(code)(code, signal.codeword)
    for row in range(len(symbols)):
        coded_bit, scrambling = signal.coded_bit[transmission, row], signal.scrambling[transmission, row]
        for element in range(len(coded_bit)):
            symbols[row, element] = modulate(signal.codeword, coded_bit[element], scrambling[element], reals(1))


@entry_point
def decide_group(decoder: Viterbi, code: AnyCode, signal: Signal, first_block: int, outcomes: Outcomes) -> None:
    _decide(decoder, code, signal, (0, first_block), ALL_LANES, outcomes)
