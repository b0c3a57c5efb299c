"""The SC-FDMA waveform at 1.92 MHz (TS 36.211 5.6, 10.1.5), on Sionna's OFDM and time-channel blocks."""

import numpy as np
import tensorflow as tf
from sionna.phy import Block
from sionna.phy.channel import ApplyTimeChannel
from sionna.phy.ofdm import OFDMDemodulator, OFDMModulator

from linksim.phy.numerology import NUMEROLOGIES, SYMBOLS_PER_SLOT


class _Waveform(Block):
    def __init__(self, num_subcarriers: int, spacing_khz: float = 15, **kwargs: object) -> None:
        super().__init__(**kwargs)
        numerology = NUMEROLOGIES[spacing_khz]
        self._size = numerology.symbol_ticks
        self._slot_ticks = numerology.slot_ticks
        self._first = self._size // 2 - num_subcarriers // 2
        self._subcarriers = num_subcarriers
        prefixes = np.array(numerology.prefix_ticks)
        self._modulator = OFDMModulator(prefixes, precision=self.precision)
        self._demodulator = OFDMDemodulator(self._size, 0, prefixes, precision=self.precision)
        ticks = np.concatenate([np.arange(-prefix, self._size) for prefix in prefixes])
        self._half_shift = tf.constant(np.exp(1j * np.pi * ticks / self._size), self.cdtype)


class SCFDMAModulator(_Waveform):
    """Turns a grid [..., 7 x slots, num_subcarriers] into samples, with cyclic prefix and half-subcarrier shift."""

    def call(self, grid: tf.Tensor) -> tf.Tensor:
        slots = tf.reshape(grid, [-1, SYMBOLS_PER_SLOT, self._subcarriers])
        spectrum = tf.pad(slots, [[0, 0], [0, 0], [self._first, self._size - self._first - self._subcarriers]])
        samples = self._modulator(spectrum) * self._half_shift
        samples = tf.pad(samples, [[0, 0], [0, self._slot_ticks - samples.shape[1]]])
        return tf.reshape(samples, [*grid.shape[:-2], -1])


class SCFDMADemodulator(_Waveform):
    """Turns samples [..., whole slots] into the grid [..., 7 x slots, num_subcarriers]."""

    def call(self, samples: tf.Tensor) -> tf.Tensor:
        slots = tf.reshape(samples, [-1, self._slot_ticks])[:, : self._half_shift.shape[0]]
        spectrum = self._demodulator(slots * tf.math.conj(self._half_shift))
        grid = spectrum[..., self._first : self._first + self._subcarriers]
        return tf.reshape(grid, [*samples.shape[:-1], -1, self._subcarriers])


def filter_samples(samples: tf.Tensor, gains: np.ndarray, taps: np.ndarray, lead: int) -> tf.Tensor:
    """Pass samples [B, n] through paths with gains [B, A, paths, n] and FIR taps [n, paths, lags].

    The first `lead` lags lie before zero delay. The result is [B, A, n].
    """
    length = samples.shape[1]
    lags = taps.shape[2]
    response = tf.add_n([tf.constant(gains[:, :, path, :, None]) * taps[:, path] for path in range(taps.shape[1])])
    response = tf.pad(response, [[0, 0], [0, 0], [lead, lags - 1 - lead], [0, 0]])
    filtered = ApplyTimeChannel(length, lags)(samples[:, None, None], response[:, None, :, None, None])
    return filtered[:, 0, :, lead : lead + length]
