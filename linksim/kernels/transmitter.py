"""Random payloads, CRC, turbo encoding and modulation. Bits are sliced: one mask holds every lane's bit."""

import numpy as np

from linksim.kernels.arithmetic import flip
from linksim.kernels.dft import transform
from linksim.kernels.primitives import Vector, inline, kernel, less, make_complex, reals, where, words
from linksim.kernels.random import PAYLOAD, Stream, random_words
from linksim.kernels.workspace import GridPath, Signal
from linksim.plan.code import AnyCode, Code, ConvolutionalCode

QPSK_AMPLITUDE = 2**-0.5
QAM_AMPLITUDE = 10**-0.5  # of the inner points


@kernel
def draw_payload(code: AnyCode, codeword: np.ndarray, stream: Stream) -> None:
    position = 0
    for index in range((code.payload_bits + 127) // 128):
        for word in random_words(stream, PAYLOAD, index):
            for shift in range(min(32, code.payload_bits - position)):
                codeword[position] = less(word << shift, 0)
                position += 1


@inline
def attach_crc(code: Code | ConvolutionalCode, mask: int, codeword: np.ndarray) -> None:
    remainder = words(mask)
    for position in range(code.payload_bits):
        remainder = where(codeword[position], remainder ^ code.syndromes[position], remainder)
    for position in range(code.payload_bits, len(code.syndromes)):
        codeword[position] = less(words(0), remainder & code.syndromes[position])


@kernel
def encode(code: Code, codeword: np.ndarray) -> None:
    """Complete a codeword whose payload is in place."""
    attach_crc(code, 0, codeword)
    size = len(code.interleaver)
    for encoder in range(2):
        d1 = d2 = d3 = 0
        for step in range(size):
            feedback = codeword[code.interleaver[step] if encoder else step] ^ d2 ^ d3
            codeword[(1 + encoder) * size + step] = feedback ^ d1 ^ d3
            d1, d2, d3 = feedback, d1, d2
        for tail in range(3 * size + 6 * encoder, 3 * size + 6 * encoder + 6, 2):
            codeword[tail], codeword[tail + 1] = d2 ^ d3, d1 ^ d3
            d1, d2, d3 = 0, d1, d2


@inline
def precode(signal: Signal, grid: GridPath, transmission: int, row: int) -> None:
    """Scramble, modulate and transform one row into `grid.spectrum`."""
    coded_bit, scrambling = signal.coded_bit[transmission, row], signal.scrambling[transmission, row]
    scale = reals(grid.unitary_scale)
    for position in range(len(grid.symbols)):
        grid.symbols[position] = modulate(signal.codeword, coded_bit[position], scrambling[position], scale)
    transform(grid.forward, grid.symbols, grid.spectrum, grid.scratch)


@inline
def modulate(codeword: np.ndarray, coded_bit: np.ndarray, scrambling: np.ndarray, scale: Vector) -> Vector:
    in_phase = _level(codeword, coded_bit, scrambling, 0, scale)
    return make_complex(in_phase, _level(codeword, coded_bit, scrambling, 1, scale))


@inline
def _level(codeword: np.ndarray, coded_bit: np.ndarray, scrambling: np.ndarray, axis: int, scale: Vector) -> Vector:
    """The in-phase (axis 0) or quadrature (axis 1) part of one modulation symbol."""
    magnitude = scale * QPSK_AMPLITUDE
    if len(coded_bit) == 4:
        is_outer = codeword[coded_bit[axis + 2]] ^ scrambling[axis + 2]
        magnitude = where(is_outer, scale * (3 * QAM_AMPLITUDE), scale * QAM_AMPLITUDE)
    return flip(magnitude, codeword[coded_bit[axis]] ^ scrambling[axis])
