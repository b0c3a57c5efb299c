"""Random payloads, CRC, turbo encoding and modulation."""

import math
from functools import cache

import numpy as np
import tensorflow as tf
from sionna.phy.fec.crc import CRCEncoder
from sionna.phy.mapping import Mapper

from linksim.engines.tensorflow.random import PAYLOAD, Stream, indices, random_words
from linksim.engines.tensorflow.tables import Tables

_FEEDBACK_PERIOD = 7


def draw_payloads(stream: Stream, payload_bits: int) -> tf.Tensor:
    """Draw random bits as floats, shape (TBS, B)."""
    words = random_words(stream, PAYLOAD, indices(math.ceil(payload_bits / 32), 1))[0]
    bits = tf.bitwise.bitwise_and(tf.bitwise.right_shift(words, np.arange(32, dtype=np.uint32)[:, None]), 1)
    return tf.cast(tf.reshape(bits, [-1, words.shape[-1]])[:payload_bits], tf.float32)


def attach_crc(payloads: tf.Tensor) -> tf.Tensor:
    return tf.transpose(_crc_encoder(payloads.shape[0])(tf.transpose(payloads)))


def turbo_encode(blocks: tf.Tensor, interleaver: tf.Tensor) -> tf.Tensor:
    """Encode blocks (K, B) into codewords (3K + 12, B), with no loop over the bits.

    The feedback polynomial 1 + D^2 + D^3 divides 1 + D^7, leaving 1 + D^2 + D^3 + D^4. So the
    register's input is that filter followed by a running sum over every seventh bit.
    """
    size, batch = blocks.shape
    inputs = tf.cast(tf.stack([blocks, tf.gather(blocks, interleaver)]), tf.int32)
    filtered = tf.pad(_filter(inputs, (0, 2, 3, 4)), [[0, 0], [0, -size % _FEEDBACK_PERIOD], [0, 0]])
    sums = tf.cumsum(tf.reshape(filtered, [2, -1, _FEEDBACK_PERIOD, batch]), axis=1)
    register = tf.pad(tf.reshape(sums, [2, -1, batch])[:, :size], [[0, 0], [0, 3], [0, 0]])  # flushed by zeros
    parity = _filter(register, (0, 1, 3))
    flush = _filter(register, (0, 2, 3))[:, size:]
    tails = tf.stack([flush, parity[:, size:]], axis=2)
    coded = tf.concat([inputs[0], parity[0, :size], parity[1, :size], tf.reshape(tails, [12, batch])], axis=0)
    return tf.cast(tf.bitwise.bitwise_and(coded, 1), tf.float32)


def scrambled_signs(tables: Tables, codewords: tf.Tensor) -> tf.Tensor:
    """Return each row's scrambled bits as +1 for a 0 and -1 for a 1, shape (rows, M, bits per symbol, B)."""
    return tf.gather(1 - 2 * codewords, tables.coded_bit) * tables.scrambling[..., None]


def precoded_rows(tables: Tables, codewords: tf.Tensor) -> tf.Tensor:
    """Return each row's symbols after the DFT, shape (rows, M, B)."""
    return dft(modulated_rows(tables, codewords), sign=-1)


def modulated_rows(tables: Tables, codewords: tf.Tensor) -> tf.Tensor:
    """Return each row's modulation symbols, shape (rows, M, B)."""
    bits = tf.transpose((1 - scrambled_signs(tables, codewords)) / 2, [0, 1, 3, 2])
    return _mapper(bits.shape[-1])(bits)[..., 0]


def dft(values: tf.Tensor, sign: int) -> tf.Tensor:
    """Take a unitary DFT along the middle axis of (rows, M, B).

    M is small, so it is a matrix product, which needs no transposes.
    """
    k = np.arange(values.shape[1])
    matrix = np.exp(sign * 2j * np.pi * np.outer(k, k) / len(k)) / np.sqrt(len(k))
    return tf.einsum("km,rmb->rkb", matrix.astype(np.complex64), values)


def _filter(values: tf.Tensor, delays: tuple[int, ...]) -> tf.Tensor:
    length = values.shape[1]
    return tf.add_n([tf.pad(values, [[0, 0], [delay, 0], [0, 0]])[:, :length] for delay in delays])


@cache
def _crc_encoder(payload_bits: int) -> CRCEncoder:
    with tf.init_scope():
        encoder = CRCEncoder("CRC24A", precision="single")
        encoder(tf.zeros([1, payload_bits]))  # builds its matrix for this length
        return encoder


@cache
def _mapper(bits_per_symbol: int) -> Mapper:
    with tf.init_scope():
        return Mapper("qam", bits_per_symbol, precision="single")
