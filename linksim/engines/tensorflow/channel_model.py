"""NTN-TDL and the conformance profiles as a Sionna channel model."""

from typing import Any

import numpy as np
import tensorflow as tf
from sionna.phy import config
from sionna.phy.channel import ChannelModel
from sionna.phy.utils import complex_normal

from linksim.channel.doppler import jakes_basis, specular_phasor
from linksim.config import make_settings
from linksim.engines.tensorflow.random import unit_phasor


class NTNTDL(ChannelModel):
    """A channel with one transmit antenna and independent receive antennas.

    Keyword arguments are [channel] config keys.
    Each call draws a new channel, so ask for all the repetitions of a block in one call. Sionna's
    `normalize_channel` must stay off, or it erases the fading.
    """

    def __init__(self, profile: str = "ntn-tdl-a", num_rx_ant: int = 2, precision: str | None = None, **channel: Any):
        super().__init__(precision=precision)
        settings = make_settings(profile=None if "taps" in channel else profile, **channel)
        self._taps = settings.tap_profile
        self._antennas = num_rx_ant
        self._doppler_hz = settings.fading_doppler_hz

    def __call__(self, batch_size: int, num_time_steps: int, sampling_frequency: float) -> tuple[tf.Tensor, tf.Tensor]:
        """Draw path gains [batch, 1, antennas, 1, 1, paths, time steps], and delays in s [batch, 1, 1, paths]."""
        taps = self._taps
        times_s = np.arange(int(num_time_steps)) / float(sampling_frequency)
        basis = jakes_basis(times_s, self._doppler_hz)
        paths = [batch_size, 1, self._antennas, 1, 1, len(taps.powers)]
        terms = complex_normal([*paths, basis.shape[1]], precision=self.precision)
        scattered = tf.tensordot(terms, tf.constant(basis.T, self.cdtype), 1)
        phase = unit_phasor(config.tf_rng.uniform([*paths, 1], 0, 2 * np.pi, self.rdtype))
        specular = phase * tf.constant(specular_phasor(times_s, self._doppler_hz), self.cdtype)
        gains = tf.where(taps.is_specular[:, None], specular, scattered) * np.sqrt(taps.powers)[:, None]
        return gains, tf.broadcast_to(tf.constant(taps.delays_s, self.rdtype), [batch_size, 1, 1, len(taps.powers)])
