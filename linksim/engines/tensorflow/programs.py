"""The compiled programs of a batch. They hand device tensors to each other, with no host round trip.

Only `add_transmission` depends on the plan's shape. The other two depend on the block size alone, so a
sweep compiles them once for all repetitions, channels, receivers and SNRs.
"""

import tensorflow as tf

from linksim.engines.tensorflow.channel import responses
from linksim.engines.tensorflow.decoder import CodeTables, turbo_decode
from linksim.engines.tensorflow.random import Stream
from linksim.engines.tensorflow.receiver import offset_factors, receive, sound_channel
from linksim.engines.tensorflow.tables import Conditions, Structure, Tables
from linksim.engines.tensorflow.transmitter import attach_crc, draw_payloads, turbo_encode
from linksim.phy.crc import CRC_BITS

_compiled = tf.function(jit_compile=True, autograph=False)
tf.get_logger().addFilter(lambda record: "triggered tf.function retracing" not in record.getMessage())


@_compiled
def start_blocks(code: CodeTables, stream: Stream) -> tuple[tf.Tensor, tf.Tensor]:
    """Random codewords (N, B), and empty soft buffers."""
    payloads = draw_payloads(stream, code.interleaver.shape[0] - CRC_BITS)
    codewords = turbo_encode(attach_crc(payloads), code.interleaver)
    return codewords, tf.zeros_like(codewords)


@_compiled
def add_transmission(
    structure: Structure,
    tables: Tables,
    conditions: Conditions,
    stream: Stream,
    codewords: tf.Tensor,
    soft: tf.Tensor,
    estimates: tf.Tensor | None = None,
) -> tuple[tf.Tensor, tf.Tensor]:
    """The soft buffers with one more transmission in them, and each block's channel energy."""
    received, energy = receive(structure, tables, conditions, stream, codewords, estimates)
    return soft + received, energy


@_compiled
def received_pilots(structure: Structure, tables: Tables, conditions: Conditions, stream: Stream) -> tf.Tensor:
    """For a user's own estimator, (P, A, M, B)."""
    return sound_channel(structure, tables, conditions, stream)[0].observed


@_compiled
def true_channel(structure: Structure, tables: Tables, conditions: Conditions, stream: Stream) -> tf.Tensor:
    """What multiplies the data symbols, (T, A, M, B)."""
    reception = sound_channel(structure, tables, conditions, stream)[0]
    return responses(tables, reception.knots, tables.data) * offset_factors(reception, tables.data)[:, None]


@_compiled
def decode_and_compare(code: CodeTables, soft: tf.Tensor, sent: tf.Tensor, iterations: int, unroll: int) -> tf.Tensor:
    """Shape (3, B): whether each block is wrong, whether it passes the CRC, and its wrong payload bits."""
    bits, passed = turbo_decode(code, soft, iterations, unroll)
    wrong = tf.abs(bits - sent[: bits.shape[0]])
    return tf.stack(
        [tf.reduce_max(wrong, axis=0), tf.cast(passed, tf.float32), tf.reduce_sum(wrong[:-CRC_BITS], axis=0)]
    )
