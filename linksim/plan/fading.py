"""Fading synthesis in two linear steps: Gaussian terms -> the channel at knots -> every symbol.

The process is band-limited, so a polynomial through a few knots per Doppler cycle gives it to -70
dB. One set of terms spans all transmissions of a block, or back to back of a terminal, so the
fading runs on through every gap.
"""

from dataclasses import dataclass

import numpy as np

from linksim.channel.doppler import jakes_basis, specular_phasor
from linksim.channel.modes import FrequencyModes, frequency_modes, principal_components
from linksim.config.settings import Settings
from linksim.phy.numerology import TICKS_PER_S
from linksim.plan.layout import Layout

KNOTS_PER_PIECE = 8
_CYCLES_PER_PIECE = 0.8
_NODES = -np.cos(np.pi * (np.arange(KNOTS_PER_PIECE) + 0.5) / KNOTS_PER_PIECE)  # Chebyshev, in [-1, 1]
_LARGEST_DECOMPOSITION = 400_000  # matrix entries; past it the sinusoids serve as they are


@dataclass(frozen=True, eq=False)
class Fading:
    """The matrices that turn a block's Gaussian terms into its channel at every symbol."""

    modes: FrequencyModes  # over the subcarriers of every band
    shapes: np.ndarray  # (bands, M, modes)
    synthesis: np.ndarray  # (turns, knots, terms), real; with sporadic traffic the turns are a block's transmissions
    specular: np.ndarray  # (turns, knots), the specular phasor
    first_knot: np.ndarray  # (S,)
    knot_weights: np.ndarray  # (S, KNOTS_PER_PIECE)
    term_power: np.ndarray  # (terms,) each term's share of the energy that a block receives
    term_specular: np.ndarray  # (terms,) the specular phasor's component along each term
    knot_s: np.ndarray  # (knots,) from the start of a transmission

    def terms_at(self, symbols: np.ndarray, transmission: int = 0) -> np.ndarray:
        """Return each term's value at these symbols, shape (symbols, terms)."""
        knots = self.synthesis[transmission, self.first_knot[symbols, None] + np.arange(KNOTS_PER_PIECE)]
        return np.einsum("skt,sk->st", knots, self.knot_weights[symbols])


def make_fading(settings: Settings, layout: Layout) -> Fading:
    """Make the synthesis of the fading for every turn that one process runs through."""
    profile = settings.tap_profile
    modes = frequency_modes(profile, (layout.band_hz[:, None] + layout.subcarrier_hz).ravel())
    doppler_hz = settings.fading_doppler_hz
    knot_s, first_knot, knot_weights = _knots(layout.tick / TICKS_PER_S, doppler_hz)
    start_ms = np.arange(settings.fading_turns) * layout.period_ms
    times_s = (start_ms[:, None] / 1000 + knot_s).ravel()
    synthesis = jakes_basis(times_s, doppler_hz)
    specular = specular_phasor(times_s, doppler_hz)

    knots = first_knot[:, None] + np.arange(KNOTS_PER_PIECE)
    share = np.tile(np.bincount(knots.ravel(), np.abs(knot_weights).ravel()) + 1e-3, len(start_ms))
    share /= share.sum()  # now it is the share of the block's symbols that each knot stands for
    if synthesis.size <= _LARGEST_DECOMPOSITION:  # Karhunen-Loeve: fewer terms, and orthogonal ones
        vectors, values = principal_components(np.sqrt(share)[:, None] * synthesis)
        synthesis = (vectors * values / np.sqrt(share)[:, None]).astype(np.float32)
    term_power = np.einsum("k,kt,kt->t", share.astype(np.float32), synthesis, synthesis).astype(float)
    weighted = share * specular
    along_terms = np.array([weighted.real, weighted.imag], np.float32) @ synthesis
    return Fading(
        modes=modes,
        shapes=modes.shapes.reshape(len(layout.band_hz), len(layout.subcarrier_hz), -1).astype(np.complex64),
        synthesis=synthesis.reshape(len(start_ms), len(knot_s), -1),
        specular=specular.reshape(len(start_ms), -1).astype(np.complex64),
        first_knot=first_knot.astype(np.uint32),
        knot_weights=knot_weights.astype(np.float32),
        term_power=term_power,
        term_specular=(along_terms[0] + 1j * along_terms[1]) / np.sqrt(term_power + 1e-30),
        knot_s=knot_s,
    )


def _knots(times_s: np.ndarray, doppler_hz: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the knots' times, and for each symbol its piece's first knot and its Lagrange weights."""
    span_s = np.ptp(times_s)
    pieces = max(1, int(np.ceil(doppler_hz * span_s / _CYCLES_PER_PIECE)))
    position = (times_s - times_s[0]) / span_s * pieces
    piece = np.minimum(position.astype(int), pieces - 1)
    used, piece_number = np.unique(piece, return_inverse=True)
    knot_s = times_s[0] + (used[:, None] + (_NODES + 1) / 2) * span_s / pieces
    weights = np.vander(2 * (position - piece) - 1, KNOTS_PER_PIECE) @ np.linalg.inv(np.vander(_NODES))
    return knot_s.ravel(), piece_number * KNOTS_PER_PIECE, weights
