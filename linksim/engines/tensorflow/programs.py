"""The compiled programs of a batch. They hand device tensors to each other, with no host round trip.

Only the receiver depends on the plan's shape. The other two depend on the block size alone, so a
sweep compiles them once for all repetitions, channels, receivers and SNRs.
"""

import tensorflow as tf

from linksim.engines.tensorflow import codes
from linksim.engines.tensorflow.channel import responses
from linksim.engines.tensorflow.element_receiver import Link, receive_elements
from linksim.engines.tensorflow.random import Stream
from linksim.engines.tensorflow.receiver import offset_factors, receive, sound_channel
from linksim.engines.tensorflow.tables import Conditions, Structure, Tables
from linksim.engines.tensorflow.transmitter import draw_payloads

_compiled = tf.function(jit_compile=True, autograph=False)
tf.get_logger().addFilter(lambda record: "triggered tf.function retracing" not in record.getMessage())


@_compiled
def start_blocks(code: codes.AnyCodeTables, stream: Stream) -> tuple[tf.Tensor, tf.Tensor]:
    """Return random codewords (N, B), and empty soft buffers."""
    codewords = codes.encode(code, draw_payloads(stream, codes.payload_bits(code)))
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
    """Return the soft buffers with one more transmission in them, and each block's channel energy."""
    received, energy = receive(structure, tables, conditions, stream, codewords, estimates)
    return soft + received, energy


@_compiled
def add_elements(link: Link, stream: Stream, codewords: tf.Tensor, soft: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """Do for an `ElementPlan` what `add_transmission` does."""
    received, energy = receive_elements(link, stream, codewords)
    return soft + received, energy


@_compiled
def received_pilots(structure: Structure, tables: Tables, conditions: Conditions, stream: Stream) -> tf.Tensor:
    """Return the pilots that a user's own estimator is given, (P, A, M, B)."""
    return sound_channel(structure, tables, conditions, stream)[0].observed


@_compiled
def true_channel(structure: Structure, tables: Tables, conditions: Conditions, stream: Stream) -> tf.Tensor:
    """Return the channel that multiplies the data symbols, (T, A, M, B)."""
    reception = sound_channel(structure, tables, conditions, stream)[0]
    return responses(tables, reception.knots, tables.data) * offset_factors(reception, tables.data)[:, None]


@_compiled
def decode_and_compare(
    code: codes.AnyCodeTables, soft: tf.Tensor, sent: tf.Tensor, iterations: int, unroll: int
) -> tf.Tensor:
    """Return whether each block is wrong, whether it passes the CRC, and its wrong payload bits, shape (3, B)."""
    return codes.decide(code, soft, sent, iterations, unroll)
