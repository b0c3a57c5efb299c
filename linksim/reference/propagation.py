"""A channel drawn tap by tap, and applied either to the resource grid or to the SC-FDMA waveform."""

from dataclasses import dataclass

import numpy as np

from linksim.channel.doppler import jakes_basis, specular_phasor
from linksim.config import Settings
from linksim.phy.numerology import SYMBOLS_PER_SLOT, TICKS_PER_S
from linksim.plan.layout import Layout

_FILTER_LEAD = 2  # samples of a fractional-delay filter before its delay
_FILTER_LENGTH = 6


def complex_normal(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Draw CN(0, 1) values in single precision."""
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] * np.float32(0.5**0.5)


@dataclass(frozen=True)
class Propagation:
    """The channels of a batch of B blocks. The same `seed` gives the same channels in both domains."""

    settings: Settings
    layout: Layout
    blocks: int
    seed: int

    def responses(self) -> np.ndarray:
        """Return the channel at each resource element, with its offsets, shape (B, A, S, M)."""
        gains, delays_s = self._paths(self.layout.tick, np.arange(len(self.layout.tick)))
        by_tap = gains.transpose(0, 1, 3, 2)[..., None, :] @ self._phase_factors(delays_s)
        return by_tap[..., 0, :] * self._phase_factors(self._timing_errors_s())[:, None, None]

    def through_waveform(self, grid: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Send a grid (B, S, M) sample by sample.

        Return what is received, and unit noise demodulated likewise, each (B, A, S, M). A receiver that expects
        timing errors puts its FFT's window in the middle of the cyclic prefix, and does not move it.
        """
        from linksim.engines.tensorflow.waveform import SCFDMADemodulator, SCFDMAModulator, filter_samples

        settings = self.settings
        numerology = settings.numerology
        slot_start = self.layout.tick[::SYMBOLS_PER_SLOT] - numerology.centre_ticks[0]
        ticks = (slot_start[:, None] + np.arange(numerology.slot_ticks)).ravel()
        first_symbols = np.arange(len(ticks)) // numerology.slot_ticks * SYMBOLS_PER_SLOT
        gains, delays_s = self._paths(ticks, first_symbols)
        taps, lead = _delay_filters(delays_s * TICKS_PER_S)
        samples = SCFDMAModulator(settings.subcarriers, settings.spacing_khz)(grid)
        early_s = numerology.prefix_s / 2 if settings.largest_timing_us else 0.0  # how early the window starts
        if settings.largest_timing_us:
            samples = _delayed(samples.numpy(), (self._timing_errors_s() + early_s) * TICKS_PER_S)
        received = filter_samples(samples, gains, taps, lead)
        demodulate = SCFDMADemodulator(settings.subcarriers, settings.spacing_khz)
        signal = demodulate(received).numpy() / self._phase_factors(np.array(early_s))
        return signal, demodulate(complex_normal(rng, *received.shape)).numpy()

    def _phase_factors(self, delays_s: np.ndarray) -> np.ndarray:
        """Return what these delays do to each subcarrier, which is a new last axis."""
        subcarriers = self.settings.subcarriers
        frequencies_hz = (np.arange(subcarriers) - subcarriers // 2 + 0.5) * self.settings.numerology.spacing_hz
        return np.exp(-2j * np.pi * delays_s[..., None] * frequencies_hz).astype(np.complex64)

    def _timing_errors_s(self) -> np.ndarray:
        shares = np.random.default_rng([self.seed, 1]).uniform(-1, 1, self.blocks)
        return (self.settings.timing_us + self.settings.max_timing_us * shares) * 1e-6

    def _paths(self, ticks: np.ndarray, symbols: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return gains (B, A, taps, times) and delays (times, taps), at ticks that lie in the slots of `symbols`."""
        settings = self.settings
        layout = self.layout
        profile = settings.tap_profile
        rng = np.random.default_rng(self.seed)
        times_s = ticks / TICKS_PER_S
        doppler_hz = settings.fading_doppler_hz
        ends_s = [0, settings.duration_ms / 1000]  # so that any sampling of the block has the same terms
        basis = jakes_basis(np.append(ends_s, times_s), doppler_hz)[2:]
        paths = (self.blocks, settings.antennas, len(profile.powers))
        gains = complex_normal(rng, *paths, basis.shape[1]) @ basis.T
        phase = np.exp(2j * np.pi * rng.random((*paths[:2], 1, 1)))
        gains[:, :, profile.is_specular] = phase * specular_phasor(times_s, doppler_hz)

        drifting_s = (ticks - layout.sync_tick[symbols]) / TICKS_PER_S
        offset_hz = settings.cfo_hz + settings.max_cfo_hz * rng.uniform(-1, 1, (self.blocks, 1))
        turns = offset_hz * times_s + settings.cfo_drift_hz_per_s * drifting_s**2 / 2
        gains *= np.exp(2j * np.pi * turns)[:, None, None]
        gains *= profile.responses(layout.band_hz)[layout.hop[symbols]].T
        return gains, profile.delays_s + settings.timing_drift_us_per_s * 1e-6 * drifting_s[:, None]


def _delayed(samples: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """Delay each block's samples (B, n) by its own number of samples, which need not be whole."""
    filters, lead = _delay_filters(delays)
    padded = np.pad(samples, ((0, 0), (0, lead)))
    return np.array([np.convolve(own, taps)[lead : lead + samples.shape[1]] for own, taps in zip(padded, filters)])


def _delay_filters(delays: np.ndarray) -> tuple[np.ndarray, int]:
    """Return Lagrange filters (times, taps, lags) for delays in samples, and how many lags precede zero."""
    whole = np.floor(delays).astype(int)
    nodes = np.arange(_FILTER_LENGTH) - _FILTER_LEAD
    powers = (delays - whole)[..., None] ** np.arange(_FILTER_LENGTH)
    earliest = min(whole.min(), 0)
    filters = np.zeros((*delays.shape, whole.max() - earliest + _FILTER_LENGTH), np.complex64)
    lags = (whole - earliest)[..., None] + np.arange(_FILTER_LENGTH)
    np.put_along_axis(filters, lags, powers @ np.linalg.inv(np.vander(nodes, increasing=True)), axis=-1)
    return filters, int(_FILTER_LEAD - earliest)
