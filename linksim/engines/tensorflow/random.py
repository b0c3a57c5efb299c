"""Counter-based random numbers: Philox4x32-10 (Salmon et al., SC 2011), and Box-Muller normals.

TensorFlow's own generators number their draws through the whole tensor, so a block would change
with the batch size. Here a draw depends only on the key, the block's number, its purpose and its
index.
"""

import math
from typing import NamedTuple

import tensorflow as tf
from tensorflow import bitwise

PAYLOAD, BLOCK_STATE, SPECULAR_PHASE, FADING, PILOT_NOISE, DATA_NOISE = range(6)
_PURPOSES = 8  # per transmission
_WORDS = tf.TensorSpec(None, tf.uint32)


class Stream(NamedTuple):
    key: tf.Tensor  # (2,) uint32
    blocks: tf.Tensor  # (B,) int64
    transmission: tf.Tensor  # () uint32


# Traced once for all shapes, which halves the time that tracing a receiver takes.
@tf.function(input_signature=[[_WORDS] * 4, tf.TensorSpec([2], tf.uint32)], autograph=False)
def philox(counter: list[tf.Tensor], key: tf.Tensor) -> list[tf.Tensor]:
    """Turn a counter of four uint32 tensors into four random ones."""
    c0, c1, c2, c3 = counter
    for step in range(10):
        first = tf.cast(c0, tf.uint64) * 0xD2511F53
        second = tf.cast(c2, tf.uint64) * 0xCD9E8D57
        c0, c1, c2, c3 = (
            bitwise.bitwise_xor(bitwise.bitwise_xor(_high_word(second), c1), key[0] + step * 0x9E3779B9 % 2**32),
            tf.cast(second, tf.uint32),
            bitwise.bitwise_xor(bitwise.bitwise_xor(_high_word(first), c3), key[1] + step * 0xBB67AE85 % 2**32),
            tf.cast(first, tf.uint32),
        )
    return [c0, c1, c2, c3]


def random_words(stream: Stream, purpose: int, index: tf.Tensor) -> list[tf.Tensor]:
    """Draw four uint32 tensors of shape (*index.shape, B).

    Only the noise is new in each transmission.
    """
    domain = stream.transmission * (_PURPOSES if purpose >= PILOT_NOISE else 0) + purpose
    counter = [tf.cast(index, tf.uint32)[..., None], tf.cast(stream.blocks, tf.uint32), domain]
    words = philox([*counter, _high_word(stream.blocks)], stream.key)
    return [tf.reshape(word, [*index.shape, *stream.blocks.shape]) for word in words]


def _high_word(value: tf.Tensor) -> tf.Tensor:
    return tf.cast(bitwise.right_shift(value, 32), tf.uint32)


def indices(*shape: int) -> tf.Tensor:
    """Number the entries of an array of this shape."""
    return tf.reshape(tf.range(math.prod(shape)), shape)


def uniform(word: tf.Tensor) -> tf.Tensor:
    """Turn a random word into a number in (0, 1], with steps of 2^-31 near 0."""
    return (tf.cast(tf.cast(bitwise.right_shift(word, 1), tf.int32), tf.float32) + 0.5) * 2.0**-31


def phasor(phase: tf.Tensor) -> tf.Tensor:
    """Return exp(j phase) for a uint32 phase, 2^32 to the turn.

    A polynomial vectorises where sin and cos do not.
    """
    x = tf.cast(tf.bitcast(bitwise.left_shift(phase, 1), tf.int32), tf.float32) * (math.pi / 2**32)
    sign = tf.where(tf.bitcast(phase + 2**30, tf.int32) < 0, -1.0, 1.0)  # undoes the fold into [-pi/2, pi/2)
    # These are the Taylor coefficients in x^2, with the highest first.
    cos = [(-1) ** n / math.factorial(2 * n) for n in range(5, -1, -1)]
    sin = [(-1) ** n / math.factorial(2 * n + 1) for n in range(5, -1, -1)]
    return tf.complex(sign * tf.math.polyval(cos, x * x), sign * x * tf.math.polyval(sin, x * x))


def unit_phasor(radians: tf.Tensor) -> tf.Tensor:
    return tf.complex(tf.cos(radians), tf.sin(radians))


def scaled(value: tf.Tensor, factor: tf.Tensor) -> tf.Tensor:
    """Multiply a complex value by a real factor."""
    return tf.complex(tf.math.real(value) * factor, tf.math.imag(value) * factor)


def complex_normal(stream: Stream, purpose: int, index: tf.Tensor) -> tf.Tensor:
    """Draw CN(0, 1) values, shape (*index.shape, B)."""
    radius_word, phase_word, _, _ = random_words(stream, purpose, index)
    return scaled(phasor(phase_word), tf.sqrt(-tf.math.log(uniform(radius_word))))
