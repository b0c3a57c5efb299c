"""The tail-biting code: its encoder, and a Viterbi decoder that starts and ends `OVERLAP` steps round the block."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import tensorflow as tf

from linksim.engines.tensorflow.decoder import rounded
from linksim.engines.tensorflow.tables import upload
from linksim.phy.convolutional import GENERATORS, MEMORY
from linksim.plan.code import OVERLAP, STATES, ConvolutionalCode

# A register is the newest input and then the state. Row r has +1 for each output that is 0, and leads to state r / 2.
_SIGNS = np.array(
    [[1 - 2 * ((r & generator).bit_count() % 2) for generator in GENERATORS] for r in range(2 * STATES)], np.float32
)
Step = Callable[[tf.Tensor, tf.Tensor], tuple[tf.Tensor, tf.Tensor]]  # state, input -> state, output


class TailBitingTables(NamedTuple):
    checks: tf.Tensor  # (CRC bits, K) the CRC's parity checks, the first parity bit's first
    crc_mask: tf.Tensor  # (CRC bits, 1)


def make_tail_biting_tables(code: ConvolutionalCode) -> TailBitingTables:
    shifts = np.arange(code.block_bits - code.payload_bits)[::-1, None]
    return TailBitingTables(upload((code.syndromes >> shifts & 1) * 1.0), upload((code.crc_mask >> shifts & 1) * 1.0))


def tail_biting_encode(code: TailBitingTables, payloads: tf.Tensor) -> tf.Tensor:
    """Payloads (TBS, B) -> codewords (4K, B): the block, and its three streams."""
    parity = (tf.matmul(code.checks[:, : payloads.shape[0]], payloads) + code.crc_mask) % 2
    block = tf.concat([payloads, parity], axis=0)
    streams = [
        tf.add_n([tf.roll(block, delay, axis=0) for delay in range(MEMORY + 1) if generator >> MEMORY - delay & 1]) % 2
        for generator in GENERATORS
    ]
    return tf.concat([block, *streams], axis=0)


def viterbi_decode(code: TailBitingTables, soft: tf.Tensor, unroll: int) -> tuple[tf.Tensor, tf.Tensor]:
    """Soft bits (4K, B) -> the decided bits (K, B), and which blocks pass the CRC."""
    size, batch = code.checks.shape[1], soft.shape[1]
    steps = -(-(size + 2 * OVERLAP) // unroll) * unroll
    by_step = tf.transpose(tf.reshape(rounded(soft), [4, size, batch])[1:], [1, 0, 2])
    circled = tf.reshape(tf.gather(by_step, (np.arange(steps) - OVERLAP) % size), [-1, unroll, 3, batch])

    def forward(start: tf.Tensor, received: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        metrics, took_odd = start - start[:1], []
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
    """The last state, and what each step gave out. `tf.scan` would keep every state too."""
    count = inputs.shape[0]

    def advance(done: tf.Tensor, state: tf.Tensor, given: tf.TensorArray) -> tuple[tf.Tensor, ...]:
        state, output = step(state, tf.gather(inputs, done))
        return done + 1, state, given.write(done, output)

    start = (0, state, tf.TensorArray(tf.bool, count, element_shape=shape))
    _, state, given = tf.while_loop(lambda done, *_: done < count, advance, start, maximum_iterations=count)
    return state, given.stack()
