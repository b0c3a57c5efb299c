"""Doppler from the terminal's own motion (TR 38.811 6.9.2)."""

import numpy as np

SPEED_OF_LIGHT_M_S = 299_792_458.0
SPECULAR_DOPPLER_RATIO = 0.7  # TR 38.901 7.7.2


def max_doppler_hz(speed_kmh: float, carrier_ghz: float) -> float:
    return speed_kmh / 3.6 * carrier_ghz * 1e9 / SPEED_OF_LIGHT_M_S


def jakes_basis(times_s: np.ndarray, doppler_hz: float) -> np.ndarray:
    """Return a real matrix B, shape (times, terms), such that B z is Jakes fading for z ~ CN(0, I).

    The columns are sinusoids at the Gauss-Chebyshev nodes of the spectrum. With N of them B B'
    differs from J0(x) by 2 J_2N(x), which is below 1e-7 once 2N passes x by the margin used here.
    The weights are Gaussian, so the process is exactly Gaussian however few the terms.
    """
    widest = 2 * np.pi * doppler_hz * np.ptp(times_s)
    lines = int(np.ceil((widest + 6 * np.cbrt(widest) + 4) / 4))
    angles = np.pi * (np.arange(lines) + 0.5) / (2 * lines)
    basis = np.empty((len(times_s), lines, 2), np.float32)
    for line, frequency_hz in enumerate(doppler_hz * np.cos(angles)):
        phase = 2 * np.pi * frequency_hz * times_s
        basis[:, line, 0] = np.cos(phase) / np.sqrt(lines)
        basis[:, line, 1] = np.sin(phase) / np.sqrt(lines)
    return basis.reshape(len(times_s), -1)


def specular_phasor(times_s: np.ndarray, doppler_hz: float) -> np.ndarray:
    """Return the phase factor of the line of sight at these times."""
    return np.exp(2j * np.pi * SPECULAR_DOPPLER_RATIO * doppler_hz * times_s)
