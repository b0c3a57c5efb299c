"""Max-log turbo decoding, with the code's extrinsic scale.

Every loop has a fixed length, because a GPU would have to report to the host to leave one early. A
block stops early by keeping the first decision that passes its CRC.
"""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from linksim.engines.tensorflow.tables import upload
from linksim.engines.tensorflow.trellis import empty_history, ending_metrics, extrinsic_values
from linksim.phy.crc import CRC_BITS
from linksim.plan.code import Code

CPU_UNROLL = 1  # on a CPU launches are free, and XLA recomputes across unrolled steps
GPU_UNROLL = 8
# Soft bits are scaled by a power of two and rounded. Max-log decoding ignores the scale, and the rounding
# hides the last-bit differences between batch sizes, which iterating would otherwise blow up.
_EXPONENT_BITS = 0x7F800000
_MEAN_MAGNITUDE = 128.0
_EXTRINSIC_LIMIT = 64 * _MEAN_MAGNITUDE  # keeps single precision accurate


class CodeTables(NamedTuple):
    interleaver: tf.Tensor  # (K,)
    deinterleaver: tf.Tensor
    checks: tf.Tensor  # (24, K) the CRC's parity checks
    extrinsic_scale: tf.Tensor  # a scalar, so that both scales share one compiled program


def unroll_for(is_gpu: bool) -> int:
    """Return how many steps of a decoder one trip of its loop should take."""
    return GPU_UNROLL if is_gpu else CPU_UNROLL


def make_code_tables(code: Code) -> CodeTables:
    checks = ((code.syndromes >> np.arange(CRC_BITS)[:, None]) & 1).astype(float)
    deinterleaver = np.argsort(code.interleaver)
    return CodeTables(upload(code.interleaver), upload(deinterleaver), upload(checks), upload(code.extrinsic_scale))


def rounded(soft: tf.Tensor) -> tf.Tensor:
    """Scale each block's soft bits by a power of two, and round them."""
    received = tf.reduce_sum(tf.abs(tf.sign(soft)), axis=0)
    scale = tf.math.divide_no_nan(received, tf.reduce_sum(tf.abs(soft), axis=0))
    scale = tf.bitcast(tf.bitwise.bitwise_and(tf.bitcast(scale, tf.int32), _EXPONENT_BITS), tf.float32)
    return tf.floor(soft * scale * _MEAN_MAGNITUDE + 0.5)


def turbo_decode(
    code: CodeTables, soft: tf.Tensor, iterations: int, unroll: int, crc_stop: bool = True
) -> tuple[tf.Tensor, tf.Tensor]:
    """Decode soft bits (3K + 12, B), which are log P(0) / P(1).

    Return the decided bits (K, B), and which blocks pass the CRC.
    """
    size = code.interleaver.shape[0]
    batch = soft.shape[1]
    soft = rounded(soft)
    systematic, first_parity, second_parity, first_tail, second_tail = tf.split(soft, [size] * 3 + [6, 6])
    first_ending = ending_metrics(first_tail)
    second_ending = ending_metrics(second_tail)

    def damped(extrinsic: tf.Tensor) -> tf.Tensor:
        return tf.clip_by_value(code.extrinsic_scale * extrinsic, -_EXTRINSIC_LIMIT, _EXTRINSIC_LIMIT)

    def iterate(
        done: tf.Tensor, prior: tf.Tensor, history: tf.Tensor, bits: tf.Tensor, passed: tf.Tensor
    ) -> tuple[tf.Tensor, ...]:
        first, history = extrinsic_values(systematic + prior, first_parity, first_ending, history)
        known = systematic + damped(first)
        second, history = extrinsic_values(tf.gather(known, code.interleaver), second_parity, second_ending, history)
        second = tf.gather(second, code.deinterleaver)
        bits = tf.where(passed & crc_stop, bits, tf.cast(known + second < 0, tf.float32))
        failed_checks = tf.bitwise.bitwise_and(tf.cast(tf.matmul(code.checks, bits), tf.int32), 1)
        return done + 1, damped(second), history, bits, tf.reduce_max(failed_checks, axis=0) == 0

    blank = tf.zeros([size, batch])
    start = (0, blank, empty_history(size, batch, unroll), blank, tf.zeros([batch], tf.bool))
    return tf.while_loop(lambda done, *_: done < iterations, iterate, start)[3:]
