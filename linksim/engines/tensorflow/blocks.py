"""The engine's coding stages as Sionna blocks, in Sionna's conventions.

Bits are floats on the last axis, with any batch axes of known size before them. LLRs are log P(1) /
P(0). A codeword is the streams d0, d1 and d2 of TS 36.212, one after the other.
"""

from collections.abc import Callable

import numpy as np
import tensorflow as tf
from sionna.phy import Block

from linksim import phy
from linksim.engines.tensorflow.decoder import make_code_tables, turbo_decode, unroll_for
from linksim.engines.tensorflow.devices import current_device_is_gpu
from linksim.engines.tensorflow.groups import members, sum_members
from linksim.engines.tensorflow.transmitter import turbo_encode
from linksim.errors import InputError
from linksim.phy.crc import CRC_BITS
from linksim.phy.turbo import TAIL_BITS, stream_positions
from linksim.plan.code import EXTRINSIC_SCALE, make_code


class LTETurboEncoder(Block):
    """Encodes bits [..., k] into codewords [..., 3k + 12].

    A `k` that is no LTE block size is refused.
    """

    def __init__(self, k: int, **kwargs: object) -> None:
        super().__init__(**kwargs)
        self.k = k
        self.n = 3 * k + TAIL_BITS
        self._interleaver = phy.qpp_interleaver(k)

    def call(self, bits: tf.Tensor) -> tf.Tensor:
        codewords = _batch_last(lambda blocks: turbo_encode(blocks, self._interleaver), bits, self.k)
        return tf.cast(tf.gather(codewords, stream_positions(self.k).ravel(), axis=-1), self.rdtype)


class LTETurboDecoder(Block):
    """Decodes LLRs [..., 3k + 12] into bits [..., k], by max-log decoding.

    `extrinsic_scale` is 0.75, or 1 for a decoder that does not scale its extrinsic values.
    With `crc_stop`, a block keeps the first decision whose last 24 bits are its CRC24A.
    """

    def __init__(
        self,
        k: int,
        num_iter: int = 8,
        crc_stop: bool = False,
        extrinsic_scale: float = EXTRINSIC_SCALE,
        **kwargs: object,
    ) -> None:
        super().__init__(**kwargs)
        self.k = k
        self.n = 3 * k + TAIL_BITS
        code = make_code_tables(make_code(k - CRC_BITS, num_iter, extrinsic_scale))
        self._decode = tf.function(
            lambda soft, unroll: turbo_decode(code, soft, num_iter, unroll, crc_stop)[0],
            jit_compile=True,
            autograph=False,
        )
        self._stream_of_position = np.argsort(stream_positions(k).ravel())

    def call(self, llrs: tf.Tensor) -> tf.Tensor:
        def decode(soft: tf.Tensor) -> tf.Tensor:
            return self._decode(-tf.gather(soft, self._stream_of_position), unroll_for(current_device_is_gpu()))

        return tf.cast(_batch_last(decode, llrs, self.n), self.rdtype)


class LTERateMatcher(Block):
    """Takes the bits [..., e] of redundancy version `rv` from codewords [..., 3k + 12]."""

    def __init__(self, k: int, e: int, rv: int = 0, **kwargs: object) -> None:
        super().__init__(**kwargs)
        self.n = 3 * k + TAIL_BITS
        self.positions = phy.rate_match(np.arange(self.n).reshape(3, -1), e, rv)

    def call(self, codewords: tf.Tensor) -> tf.Tensor:
        _check_length(codewords, self.n)
        return tf.gather(codewords, self.positions, axis=-1)


class LTERateDematcher(Block):
    """Puts LLRs [..., e] back in their places in the codeword, [..., 3k + 12].

    Copies add, and unsent bits are 0. So adding the outputs of several transmissions soft-combines
    them.
    """

    def __init__(self, matcher: LTERateMatcher, **kwargs: object) -> None:
        super().__init__(**kwargs)
        self._length = len(matcher.positions)
        self._copies = members(matcher.positions, matcher.n)

    def call(self, llrs: tf.Tensor) -> tf.Tensor:
        return tf.cast(_batch_last(lambda soft: sum_members(soft, self._copies), llrs, self._length), self.rdtype)


class TransformPrecoder(Block):
    """A unitary DFT, or its inverse, of each run of `num_subcarriers` symbols on the last axis."""

    def __init__(self, num_subcarriers: int, inverse: bool = False, **kwargs: object) -> None:
        super().__init__(**kwargs)
        self._size = num_subcarriers
        self._inverse = inverse

    def call(self, symbols: tf.Tensor) -> tf.Tensor:
        if symbols.shape[-1] % self._size:
            raise InputError(f"{symbols.shape[-1]} symbols do not divide into runs of {self._size}")
        runs = tf.reshape(symbols, [-1, self._size])
        scale = self._size**0.5
        if self._inverse:
            transformed = tf.signal.ifft(runs) * scale
        else:
            transformed = tf.signal.fft(runs) / scale
        return tf.reshape(transformed, tf.shape(symbols))


def _check_length(values: tf.Tensor, length: int) -> None:
    if values.shape[-1] != length:
        raise InputError(f"the last axis must have length {length}, not {values.shape[-1]}")


def _batch_last(function: Callable[[tf.Tensor], tf.Tensor], values: tf.Tensor, length: int) -> tf.Tensor:
    """Apply a function that takes (length, B) to values [..., length]."""
    _check_length(values, length)
    result = function(tf.transpose(tf.reshape(tf.cast(values, tf.float32), [-1, length])))
    return tf.reshape(tf.transpose(result), [*values.shape[:-1], result.shape[0]])
