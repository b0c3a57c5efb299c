"""The tail-biting code: its encoder, and a Viterbi decoder that starts and ends `OVERLAP` steps round the block."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import tensorflow as tf

from linksim.engines.tensorflow.decoder import rounded
from linksim.engines.tensorflow.tables import upload
from linksim.phy.convolutional import GENERATORS, MEMORY
from linksim.plan.code import OVERLAP, STATES, ConvolutionalCode


def _output_signs(register: int) -> list[int]:
    """Return +1 for each of the register's three outputs that is 0, and -1 for each that is 1."""
    outputs = [(register & generator).bit_count() % 2 for generator in GENERATORS]
    return [1 - 2 * output for output in outputs]


# A register is the newest input and then the state. Row r is for register r, which leads to state r / 2.
_SIGNS = np.array([_output_signs(register) for register in range(2 * STATES)], np.float32)
Step = Callable[[tf.Tensor, tf.Tensor], tuple[tf.Tensor, tf.Tensor]]  # state, input -> state, output


class TailBitingTables(NamedTuple):
    checks: tf.Tensor  # (CRC bits, K) the CRC's parity checks, the first parity bit's first
    crc_mask: tf.Tensor  # (CRC bits, 1)


def make_tail_biting_tables(code: ConvolutionalCode) -> TailBitingTables:
    shifts = np.arange(code.block_bits - code.payload_bits)[::-1, None]
    checks = (code.syndromes >> shifts) & 1
    crc_mask = (code.crc_mask >> shifts) & 1
    return TailBitingTables(upload(checks.astype(float)), upload(crc_mask.astype(float)))


def tail_biting_encode(code: TailBitingTables, payloads: tf.Tensor) -> tf.Tensor:
    """Encode payloads (TBS, B) into codewords (4K, B), which are the block and then its three streams."""
    parity = (tf.matmul(code.checks[:, : payloads.shape[0]], payloads) + code.crc_mask) % 2
    block = tf.concat([payloads, parity], axis=0)
    streams = []
    for generator in GENERATORS:
        delays = [delay for delay in range(MEMORY + 1) if (generator >> (MEMORY - delay)) & 1]
        streams.append(tf.add_n([tf.roll(block, delay, axis=0) for delay in delays]) % 2)
    return tf.concat([block, *streams], axis=0)


def viterbi_decode(code: TailBitingTables, soft: tf.Tensor, unroll: int) -> tuple[tf.Tensor, tf.Tensor]:
    """Decode soft bits (4K, B). Return the decided bits (K, B), and which blocks pass the CRC."""
    size = code.checks.shape[1]
    batch = soft.shape[1]
    steps = math.ceil((size + 2 * OVERLAP) / unroll) * unroll
    by_step = tf.transpose(tf.reshape(rounded(soft), [4, size, batch])[1:], [1, 0, 2])
    circled = tf.reshape(tf.gather(by_step, (np.arange(steps) - OVERLAP) % size), [-1, unroll, 3, batch])

    def forward(start: tf.Tensor, received: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        metrics = start - start[:1]
        took_odd = []
        for values in tf.unstack(received):
            branches = tf.add_n([_SIGNS[:, output, None] * values[output] for output in range(3)])
            even, odd = tf.unstack(tf.reshape(tf.tile(metrics, [2, 1]) + branches, [STATES, 2, batch]), axis=1)
            metrics = tf.maximum(even, odd)
            took_odd.append(odd > even)
        return metrics, tf.stack(took_odd)

    def backward(state: tf.Tensor, took_odd: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        inputs = []
        for choices in reversed(tf.unstack(took_odd)):
            inputs.append(state >= STATES // 2)
            is_odd = tf.gather(tf.transpose(choices), state, batch_dims=1)
            state = 2 * state % STATES + tf.cast(is_odd, tf.int32)
        return state, tf.stack(inputs[::-1])

    metrics, history = _scan(forward, circled, tf.zeros([STATES, batch]), [unroll, STATES, batch])
    _, inputs = _scan(backward, history[::-1], tf.argmax(metrics, output_type=tf.int32), [unroll, batch])
    bits = tf.cast(tf.reshape(inputs[::-1], [steps, batch])[OVERLAP : OVERLAP + size], tf.float32)
    return bits, tf.reduce_all(tf.matmul(code.checks, bits) % 2 == code.crc_mask, axis=0)


def _scan(step: Step, inputs: tf.Tensor, state: tf.Tensor, shape: list[int]) -> tuple[tf.Tensor, tf.Tensor]:
    """Run `step` over the inputs, and return the last state and each step's output.

    `tf.scan` would keep every state too.
    """
    count = inputs.shape[0]

    def advance(done: tf.Tensor, state: tf.Tensor, given: tf.TensorArray) -> tuple[tf.Tensor, ...]:
        state, output = step(state, tf.gather(inputs, done))
        return done + 1, state, given.write(done, output)

    start = (0, state, tf.TensorArray(tf.bool, count, element_shape=shape))
    _, state, given = tf.while_loop(lambda done, *_: done < count, advance, start, maximum_iterations=count)
    return state, given.stack()
