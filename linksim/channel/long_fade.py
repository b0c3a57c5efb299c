"""One Jakes fading process of any length, in time and memory that grow with the length and not its square."""

import math

import numpy as np
from scipy import fft

SAMPLES_PER_CYCLE = 8
_FEWEST_CYCLES = 1024  # in the period of the process, so that its spectrum is finely resolved
_PERIOD_MARGIN = 1.25  # keeps the end of a run away from its start
_NEIGHBOURS = np.arange(-3, 5)  # samples in the Lagrange interpolation, which is good to -90 dB
_TO_WEIGHTS = np.linalg.inv(np.vander(_NEIGHBOURS.astype(float)))


class LongFade:
    """Independent CN(0, 1) fading processes, one for each path.

    Each spectral line is Gaussian, with the power that the Jakes spectrum has in its bin.
    """

    def __init__(self, paths: int, doppler_hz: float, duration_s: float, generator: np.random.Generator) -> None:
        cycles = fft.next_fast_len(max(_FEWEST_CYCLES, math.ceil(_PERIOD_MARGIN * doppler_hz * duration_s)))
        lines = np.arange(-cycles, cycles + 1)
        edges = np.clip(np.append(lines - 0.5, cycles + 0.5) / cycles, -1, 1)
        amplitudes = np.sqrt(np.diff(np.arcsin(edges)) / np.pi / 2)
        self._rate_hz = SAMPLES_PER_CYCLE * doppler_hz
        self._samples = np.zeros((paths, SAMPLES_PER_CYCLE * cycles), np.complex64)
        for samples in self._samples:
            samples[lines] = amplitudes * generator.standard_normal((len(lines), 2)).view(complex)[:, 0]
            samples[:] = fft.ifft(samples, norm="forward")

    def at(self, times_s: np.ndarray) -> np.ndarray:
        """Return each path's gain at these times, shape (paths, *times.shape)."""
        before, fraction = np.divmod(times_s.ravel() * self._rate_hz, 1)
        weights = (np.vander(fraction, len(_NEIGHBOURS)) @ _TO_WEIGHTS).astype(np.float32)
        neighbours = self._samples.take(before.astype(np.int64)[:, None] + _NEIGHBOURS, axis=1, mode="wrap")
        return np.einsum("ptn,tn->pt", neighbours, weights).reshape(-1, *times_s.shape)
