"""The search for a timing error as a textbook writes it: on every pilot, with no modes."""

import numpy as np

from linksim.config import Settings
from linksim.config.receiver_choices import timing_range_s

_STEP_S = 0.05e-6


def turn_back(settings: Settings, window_sums: np.ndarray, subcarrier_hz: np.ndarray) -> np.ndarray:
    """Return the factors (B, M) that take each block's timing error out.

    `window_sums` (B, windows, M) are sums of least-squares estimates, with 0 where a window has no pilot. A window is
    one antenna's pilots of one stream, in one PRB, over the estimator's time.
    """
    range_s = timing_range_s(settings) + abs(settings.timing_drift_us_per_s) * 1e-6 * settings.drift_span_s
    delays_s = np.arange(-range_s, range_s + _STEP_S, _STEP_S)
    undoing = np.exp(2j * np.pi * np.outer(delays_s, subcarrier_hz)).astype(np.complex64)
    energy = (np.abs(window_sums @ undoing.T) ** 2).sum(axis=1)
    return undoing[energy.argmax(axis=1)]


def sums_by_window(least_squares: np.ndarray, run: np.ndarray, window_pilots: int, prb: np.ndarray) -> np.ndarray:
    """Sum the estimates (B, any, slots, M) into the windows that `turn_back` takes."""
    place = np.arange(len(run)) - np.searchsorted(run, run)
    sums = np.add.reduceat(least_squares, np.flatnonzero(place % window_pilots == 0), axis=2)
    by_prb = sums[..., None, :] * (prb == np.unique(prb)[:, None])
    return by_prb.reshape(len(sums), -1, len(prb))
