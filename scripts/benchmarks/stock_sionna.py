"""The chain that a Sionna user would write, given every fair advantage.

It runs under XLA, with three taps, ideal channel knowledge and the max-log decoder. Sionna has no LTE rate
matching or scrambling, so those come as ready index maps, at the cost of one gather and one scatter.
"""

from collections.abc import Callable

import numpy as np
import tensorflow as tf
from sionna.phy.channel import ApplyOFDMChannel, cir_to_ofdm_channel
from sionna.phy.channel.tr38901 import TDL
from sionna.phy.fec.crc import CRCEncoder
from sionna.phy.fec.turbo import TurboDecoder, TurboEncoder
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.signal import fft, ifft

from linksim.channel.profiles import named_profile
from linksim.phy.turbo import stream_positions
from linksim.plan import Plan


class ThreeTapChannel(TDL):
    """Sionna's TDL with an NTN profile's three taps; its own models have 13 or more, and would be slower."""

    def __init__(self, profile: str, antennas: int) -> None:
        self._taps = named_profile(profile, 2.0)
        super().__init__("A", 1e-9, 2e9, min_speed=15 / 3.6, max_speed=15 / 3.6, num_rx_ant=antennas)

    def _load_parameters(self, fname: str) -> None:
        taps = self._taps
        self._los, self._scale_delays, self._num_clusters = False, True, tf.constant(3)
        self._delays = tf.constant(taps.delays_s * 1e9, self.rdtype)
        self._mean_powers = tf.constant(taps.powers, self.cdtype)


def turbo_codec(size: int, iterations: int) -> tuple[TurboEncoder, TurboDecoder]:
    encoder = TurboEncoder(constraint_length=4, terminate=True)
    encoder(tf.zeros([1, size]))
    return encoder, TurboDecoder(encoder, num_iter=iterations, algorithm="maxlog", hard_out=True)


def stock_chain(plan: Plan, snr_db: float, batch: int, profile: str) -> Callable[[], tf.Tensor]:
    """A function that simulates one batch and returns its block errors."""
    code, mapping, noise_power = plan.code, plan.mapping, 10 ** (-snr_db / 10)
    symbols = len(plan.layout.tick)
    sionna_position = np.argsort(stream_positions(code.block_bits).T.ravel())  # it sends d0 d1 d2 in turn
    positions = sionna_position[mapping.coded_bit[0, mapping.row].ravel()]
    flips = mapping.scrambling[0, mapping.row].ravel().astype(np.float32)
    source, crc, (encoder, decoder) = (
        BinarySource(),
        CRCEncoder("CRC24A"),
        turbo_codec(code.block_bits, code.iterations),
    )
    mapper, demapper = Mapper("qam", 2), Demapper("maxlog", "qam", 2)
    fading = ThreeTapChannel(profile, plan.antennas)
    frequencies_hz, apply_channel = tf.constant(plan.layout.subcarrier_hz, tf.float32), ApplyOFDMChannel()

    @tf.function(jit_compile=True)
    def run() -> tf.Tensor:
        bits = crc(source([batch, code.payload_bits]))
        scrambled = tf.abs(tf.gather(encoder(bits), positions, axis=1) - flips)
        grid = fft(tf.reshape(mapper(scrambled), [batch, 1, 1, -1, 12]))
        gains, delays = fading(batch, symbols, 14e3)
        responses = cir_to_ofdm_channel(frequencies_hz, tf.gather(gains, plan.layout.data, axis=-1), delays)
        received = apply_channel(grid, responses, noise_power)[:, 0]
        responses = responses[:, 0, :, 0, 0]
        power = tf.reduce_sum(tf.abs(responses) ** 2, axis=1)
        combined = tf.reduce_sum(tf.math.conj(responses) * received, axis=1) / tf.complex(power + noise_power, 0.0)
        error = tf.repeat(tf.reduce_mean(noise_power / (power + noise_power), axis=-1), 12, axis=1)  # of the MMSE
        llrs = demapper(tf.reshape(ifft(combined), [batch, -1]), error)
        soft = tf.math.unsorted_segment_sum(tf.transpose(llrs * (1 - 2 * flips)), positions, code.coded_bits)
        return tf.reduce_sum(tf.reduce_max(tf.abs(decoder(tf.transpose(soft)) - bits), axis=1))

    return run
