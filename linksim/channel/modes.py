"""Low-rank forms of the channel: a few independent modes stand for many taps and many instants."""

from dataclasses import dataclass

import numpy as np

from linksim.channel.profiles import TapProfile

NEGLIGIBLE_POWER = 1e-6  # the share of channel power that a low-rank form may leave out


@dataclass(frozen=True, eq=False)
class FrequencyModes:
    """The channel across frequency, as a sum of a few modes.

    H(f, t) = sum over r of shapes[f, r] (spread[r] g_r(t) + specular[r] s(t)).
    The g_r are independent unit-power fading processes, and s is the specular phasor.
    """

    shapes: np.ndarray  # (frequencies, modes), each of unit mean power
    spread: np.ndarray  # (modes,)
    specular: np.ndarray  # (modes,)

    @property
    def is_flat(self) -> bool:
        return self.shapes.shape[1] == 1 and bool((self.shapes == 1).all())


def frequency_modes(profile: TapProfile, frequencies_hz: np.ndarray) -> FrequencyModes:
    """Find the fewest modes that give the profile's channel at these frequencies."""
    responses = profile.responses(frequencies_hz)
    count = len(frequencies_hz)
    if responses.var(axis=0).sum() < NEGLIGIBLE_POWER:
        specular_power = profile.powers[profile.is_specular].sum()
        scattered_power = profile.powers[~profile.is_specular].sum()
        return FrequencyModes(np.ones((count, 1)), np.sqrt([scattered_power]), np.sqrt([specular_power]))
    shapes, spread = principal_components(responses[:, ~profile.is_specular] / np.sqrt(count))
    specular = responses[:, profile.is_specular].sum(axis=1) / np.sqrt(count)
    outside = specular - shapes @ (shapes.conj().T @ specular)
    if np.vdot(outside, outside).real > NEGLIGIBLE_POWER:
        shapes = np.column_stack([shapes, outside / np.linalg.norm(outside)])
        spread = np.append(spread, 0.0)
    return FrequencyModes(shapes * np.sqrt(count), spread, shapes.conj().T @ specular)


def principal_components(matrix: np.ndarray, negligible: float = NEGLIGIBLE_POWER) -> tuple[np.ndarray, np.ndarray]:
    """Return the left singular vectors and values that hold all but a negligible share of the power."""
    vectors, values, _ = np.linalg.svd(matrix, full_matrices=False)
    remaining = np.cumsum(values[::-1] ** 2)[::-1]
    kept = remaining > negligible * (values**2).sum()
    vectors = vectors[:, kept]
    # LAPACK leaves each vector's phase open. Fix it, so that every machine draws the same channel.
    reference = np.cos(np.arange(len(vectors)) ** 2) @ vectors
    return vectors * (np.abs(reference) / reference), values[kept]
