"""linksim's blocks inside a plain Sionna model: 144 bits over 4 repetitions of one PRB in NTN-TDL-A.

With ideal channel knowledge at -2 dB, about 8 % of the blocks fail.
"""

import tensorflow as tf
from sionna.phy import Block, config
from sionna.phy.channel import AWGN, cir_to_ofdm_channel, subcarrier_frequencies
from sionna.phy.fec.crc import CRCEncoder
from sionna.phy.mapping import BinarySource, Demapper, Mapper

from linksim.engines.tensorflow import (
    NTNTDL,
    LTERateDematcher,
    LTERateMatcher,
    LTETurboDecoder,
    LTETurboEncoder,
    TransformPrecoder,
)

TBS, SUBCARRIERS, SYMBOLS = 144, 12, 12  # data symbols in a subframe
RVS = (0, 2, 3, 1)


class Uplink(Block):
    def __init__(self) -> None:
        super().__init__()
        self.source, self.crc, self.noise = BinarySource(), CRCEncoder("CRC24A"), AWGN()
        self.mapper, self.demapper = Mapper("qam", 2), Demapper("maxlog", "qam", 2)
        self.encoder, self.decoder = LTETurboEncoder(TBS + 24), LTETurboDecoder(TBS + 24, crc_stop=True)
        self.matchers = [LTERateMatcher(TBS + 24, 2 * SUBCARRIERS * SYMBOLS, rv) for rv in RVS]
        self.dematchers = [LTERateDematcher(matcher) for matcher in self.matchers]
        self.precode, self.undo_precoding = (
            TransformPrecoder(SUBCARRIERS),
            TransformPrecoder(SUBCARRIERS, inverse=True),
        )
        self.channel = NTNTDL("ntn-tdl-a", num_rx_ant=2, delay_spread_ns=2, speed_kmh=15)

    def call(self, batch_size: int, snr_db: float) -> tf.Tensor:
        """Whether each block fails."""
        noise_power = 10 ** (-snr_db / 10)
        bits = self.crc(self.source([batch_size, TBS]))
        codewords = self.encoder(bits)
        symbols = self.precode(self.mapper(tf.concat([matcher(codewords) for matcher in self.matchers], axis=1)))

        # One call for all the repetitions, so that the fading runs on through them.
        gains, delays = self.channel(batch_size, len(RVS) * SYMBOLS, sampling_frequency=1e3 * SYMBOLS)
        responses = cir_to_ofdm_channel(subcarrier_frequencies(SUBCARRIERS, 15e3), gains, delays)
        responses = tf.reshape(responses, [batch_size, 2, -1])
        received = self.noise(responses * symbols[:, None], noise_power)

        power = tf.reduce_sum(tf.abs(responses) ** 2, axis=1)
        combined = tf.reduce_sum(tf.math.conj(responses) * received, axis=1) / tf.complex(power, 0.0)
        llrs = tf.split(self.demapper(self.undo_precoding(combined), noise_power / power), len(RVS), axis=1)
        soft = tf.add_n([dematcher(part) for dematcher, part in zip(self.dematchers, llrs)])
        return tf.reduce_any(self.decoder(soft) != bits, axis=1)


if __name__ == "__main__":
    config.seed = 1
    print(f"BLER {Uplink()(2000, -2.0).numpy().mean():.3f}")
