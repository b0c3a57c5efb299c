"""Tapped delay lines: NTN-TDL (TR 38.811 6.9.2) and the conformance profiles (TS 36.104, 38.101-5)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from linksim.resources import read_table

SCALED_PROFILES = ("ntn-tdl-a", "ntn-tdl-b", "ntn-tdl-c", "ntn-tdl-d")
RICEAN_PROFILES = ("ntn-tdl-c", "ntn-tdl-d")  # those of them with a line of sight
FIXED_PROFILES = ("ntn-tdla100", "ntn-tdlc5", "epa", "eva", "etu")


@dataclass(frozen=True, eq=False)
class TapProfile:
    """Taps whose powers sum to 1. A specular (line-of-sight) tap does not fade."""

    delays_s: np.ndarray
    powers: np.ndarray
    is_specular: np.ndarray

    def __post_init__(self) -> None:
        for array in (self.delays_s, self.powers, self.is_specular):
            array.setflags(write=False)  # curves share their profile

    @classmethod
    def from_taps(cls, taps: Iterable[tuple[float, float, str]]) -> "TapProfile":
        """Make a profile from each tap's delay in ns, power in dB, and "rayleigh" or "los"."""
        delays_ns, powers_db, fading = map(np.array, zip(*taps))
        powers = 10 ** (powers_db / 10)
        return cls(delays_ns * 1e-9, powers / powers.sum(), fading == "los")

    @cached_property
    def rms_delay_spread_s(self) -> float:
        return float(np.sqrt(self.powers @ (self.delays_s - self.powers @ self.delays_s) ** 2))

    @cached_property
    def fades(self) -> bool:
        """Whether any tap fades."""
        return not self.is_specular.all()

    def with_k_factor(self, k_factor_db: float) -> "TapProfile":
        """Return the profile with this ratio of specular power to all the rest (TR 38.901 7.7.6).

        Its RMS delay spread stays the same.
        """
        scattered = 1 / (1 + 10 ** (k_factor_db / 10))
        scale = scattered / self.powers[~self.is_specular].sum()
        shifted = replace(self, powers=np.where(self.is_specular, 1 - scattered, scale * self.powers))
        stretch = self.rms_delay_spread_s / shifted.rms_delay_spread_s if self.rms_delay_spread_s else 1.0
        return replace(shifted, delays_s=stretch * self.delays_s)

    def responses(self, frequencies_hz: np.ndarray) -> np.ndarray:
        """Return each tap's frequency response at its mean power, shape (frequencies, taps)."""
        return np.sqrt(self.powers) * np.exp(-2j * np.pi * np.outer(frequencies_hz, self.delays_s))


def named_profile(name: str, delay_spread_ns: float | None = None) -> TapProfile:
    """Return a standard profile. The delay spread scales NTN-TDL-A to D, and no others."""
    if name == "awgn":
        return TapProfile.from_taps([(0.0, 0.0, "los")])
    if name in SCALED_PROFILES:
        table = "ntn_tdl"
        column = "normalised_delay"
        scale = 0.0 if delay_spread_ns is None else delay_spread_ns
    else:
        table = "fixed_profiles"
        column = "delay_ns"
        scale = 1.0
    taps = []
    for row in read_table("channel", table):
        if row["profile"].lower() == name:
            taps.append((float(row[column]) * scale, float(row["power_db"]), row["fading"]))
    return TapProfile.from_taps(taps)
