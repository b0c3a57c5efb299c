"""The stages in order. The plan's code chooses among them as they are compiled, so only its own are."""

import numpy as np

from linksim.kernels.channel import draw_offset
from linksim.kernels.elements.receiver import receive_ack, receive_bits
from linksim.kernels.elements.sounding import form_beams, observe_slots
from linksim.kernels.elements.workspace import ElementChain, ElementPoint
from linksim.kernels.estimation import correct_offset
from linksim.kernels.primitives import Vector, absolute, by_type, kernel, less, shorts, spliced, where, words
from linksim.kernels.random import Stream
from linksim.kernels.timing_error import correct_timing, delay_knots, delayed_channel, wide_estimation
from linksim.kernels.transmitter import draw_payload, encode
from linksim.kernels.viterbi import Viterbi, decode_tail_biting, encode_tail_biting
from linksim.kernels.workspace import Channel, Estimation, Signal
from linksim.plan.code import Code, ConvolutionalCode, Detector


@kernel
def _send_ack(_code: Detector, codeword: np.ndarray) -> None:
    codeword[0], codeword[1] = less(shorts(0), 1), 0


@kernel
def _detect(_decoder: Viterbi, code: Detector, signal: Signal) -> tuple[Vector, Vector, Vector]:
    """As a decoder's result: 0 if anything is detected; whether noise alone gives an ACK; whether the ACK is missed."""
    statistic, on_noise = signal.soft[0], signal.soft[1]
    return (
        where(less(absolute(statistic), code.threshold), words(1), 0),
        where(less(on_noise, code.threshold), shorts(0), 1),
        where(less(statistic, code.threshold), shorts(1), 0),
    )


encoder_of = by_type({Code: encode, ConvolutionalCode: encode_tail_biting, Detector: _send_ack})
decider_of = by_type({ConvolutionalCode: decode_tail_biting, Detector: _detect})  # each engine runs the turbo decoder
_receiver_of = by_type({Code: receive_bits, ConvolutionalCode: receive_bits, Detector: receive_ack})


@spliced
def start_block(chain: ElementChain, stream: Stream) -> None:
    draw_payload(chain.code, chain.signal.codeword, stream)
    encoder_of(chain.code)(chain.code, chain.signal.codeword)


@spliced
def receive(chain: ElementChain, point: ElementPoint, stream: Stream) -> None:
    """One transmission through `chain.channel.knots`."""
    if chain.responses.has_beams:
        form_beams(chain.channel)
    if not chain.estimation.is_ideal:
        draw_offset(chain.rotation, stream)
        if len(chain.timing.position):
            timing, ramp = chain.timing, chain.responses.timing_ramp
            delay_knots(timing, chain.channel, ramp, stream)
            wide, delayed = wide_estimation(timing, chain.estimation), delayed_channel(timing, chain.channel)
            _observe(chain, wide, delayed, point.noise_power, stream)
            correct_timing(timing, chain.estimation, ramp)
        else:
            _observe(chain, chain.estimation, chain.channel, point.noise_power, stream)
    _receiver_of(chain.code)(chain, point, stream)


@spliced
def _observe(chain: ElementChain, estimation: Estimation, channel: Channel, noise_power: float, stream: Stream) -> None:
    observe_slots(estimation, chain.soundings, channel, chain.rotation, stream, noise_power)
    if chain.tracking.steering.shape[1]:
        correct_offset(chain.tracking, estimation, chain.rotation)
