"""Channel estimation from the DMRS, as a projection in frequency and a sliding filter in time.

Each DMRS symbol's least-squares estimate is projected onto Q orthonormal modes. `average` has one
mode per PRB. `lmmse` has the eigenvectors of the channel's frequency covariance, each with its own
Wiener filter, which is the two-dimensional LMMSE estimator because that covariance is separable. A
user's own estimator has one mode for each subcarrier, and does its own filtering.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.special import j0

from linksim.channel.modes import principal_components
from linksim.config.receiver_choices import frequency_range_hz, timing_range_s, window_subframes
from linksim.config.settings import Settings
from linksim.phy.numerology import SUBCARRIERS_PER_PRB, SYMBOLS_PER_SLOT, TICKS_PER_S
from linksim.plan.fading import Fading
from linksim.plan.layout import Layout
from linksim.plan.offsets import Offsets
from linksim.plan.timing_error import PilotGroup, TimingError, make_timing_error

_LEAST_NOISE = 1e-5  # keeps a Wiener filter from amplifying rounding errors at very high SNR


@dataclass(frozen=True, eq=False)
class WienerFilters:
    """The filters of all windows with one pattern of pilots, diagonalised so that any SNR is cheap."""

    filters: np.ndarray  # their numbers
    eigenvalues: np.ndarray  # (pilots,) of the pilots' correlation
    eigenvectors: np.ndarray  # (pilots, pilots)
    cross: np.ndarray  # (filters, pilots) the data symbol's correlation with each eigenvector


@dataclass(frozen=True, eq=False)
class Estimator:
    """The receiver's channel estimator: its modes in frequency, and its filters in time."""

    is_ideal: bool
    basis: np.ndarray  # (M, Q)
    mode_power: np.ndarray  # (Q,) the channel power expected in each mode
    projection: np.ndarray  # (P, Q, channel modes): channel modes -> what each DMRS symbol shows
    first_pilot: np.ndarray  # (T,) the first pilot of each data symbol's window
    filter: np.ndarray  # (T,) its filter's number
    filter_pilots: np.ndarray  # (filters,) how many pilots each filter takes
    wiener: tuple[WienerFilters, ...]  # this is empty for a plain mean

    @property
    def modes(self) -> int:
        return self.basis.shape[1]

    @property
    def window_pilots(self) -> int:
        """The most pilots that any window has."""
        return int(self.filter_pilots.max())

    @property
    def averaged_pilots(self) -> np.ndarray:
        """The number of each filter's pilots that show the channel."""
        return self.filter_pilots

    def weights(self, noise_power: float) -> np.ndarray:
        """Return the filters' weights at this noise power, shape (filters, Q, window_pilots).

        A short window is filled up with zeros.
        """
        lengths = self.filter_pilots[:, None, None]
        mean = (np.arange(self.window_pilots) < lengths) / self.averaged_pilots[:, None, None]
        weights = np.repeat(mean, self.modes, axis=1).astype(np.float32)
        power = self.mode_power[:, None]
        for group in self.wiener:
            gain = power / (power * group.eigenvalues + max(noise_power, _LEAST_NOISE))
            weights[group.filters, :, : len(group.eigenvalues)] = (group.cross[:, None] * gain) @ group.eigenvectors.T
        return weights


def make_estimator(settings: Settings, layout: Layout, fading: Fading, offsets: Offsets) -> Estimator:
    """Make the projections and the filters of the estimator that the settings name."""
    is_wiener = settings.estimator == "lmmse"
    basis, mode_power = _eigenmodes(settings, layout) if is_wiener else _averaging_modes(settings)
    first_pilot, pilots = windows(settings, layout)
    data_tick = layout.tick[layout.data] - layout.tick[layout.pilots[first_pilot]]
    # A filter is set by its window's length and, for a Wiener filter, by where the data symbol lies in it.
    signature = pilots << 40
    if is_wiener:
        signature = signature + data_tick
    _, example, filter_number = np.unique(signature, return_index=True, return_inverse=True)
    projection = _projection(basis, fading.shapes, layout, offsets)
    lengths, pattern = np.unique(pilots[example], return_inverse=True)
    patterns = [np.ones(length, bool) for length in lengths]
    return Estimator(
        is_ideal=settings.estimator == "ideal",
        basis=basis.astype(np.complex64, order="C"),
        mode_power=mode_power,
        projection=projection.astype(np.complex64, order="C"),
        first_pilot=first_pilot.astype(np.uint32),
        filter=filter_number.astype(np.uint32),
        filter_pilots=pilots[example].astype(np.uint32),
        wiener=wiener_filters(settings, patterns, pattern, data_tick[example]) if is_wiener else (),
    )


def timing_error_of(
    settings: Settings, layout: Layout, fading: Fading, offsets: Offsets, estimator: Estimator
) -> TimingError | None:
    """Make the tables of the timing error, if the link meets one."""
    if not settings.meets_timing_error:
        return None
    subcarriers = np.arange(settings.subcarriers)
    if settings.estimator == "lmmse":
        groups = [PilotGroup(subcarriers, estimator.basis, estimator.basis * np.sqrt(estimator.mode_power))]
    else:
        prbs = subcarriers.reshape(-1, min(settings.subcarriers, SUBCARRIERS_PER_PRB))
        width = prbs.shape[1]
        modes = estimator.basis[:width, : estimator.modes // len(prbs)]
        groups = [PilotGroup(prb, modes, np.ones((width, 1))) for prb in prbs]

    def project(modes: list[np.ndarray], shapes: np.ndarray) -> np.ndarray:
        return _projection(block_diag(*modes), shapes, layout, offsets)

    return make_timing_error(settings, layout, fading, estimator.window_pilots, groups, project)


def _projection(basis: np.ndarray, shapes: np.ndarray, layout: Layout, offsets: Offsets) -> np.ndarray:
    """Return what each DMRS symbol shows, in the modes of `basis`, of a channel with these shapes."""
    ramp = offsets.ramp(layout.pilots, len(basis))
    per_subcarrier = basis.conj()[None, :, :, None] * shapes[:, :, None, :]  # (bands, M, Q, modes)
    in_each_band = np.tensordot(ramp, per_subcarrier, (1, 1))  # (P, bands, Q, modes)
    return in_each_band[np.arange(len(ramp)), layout.hop[layout.pilots]]


def _averaging_modes(settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    subcarriers = settings.subcarriers
    if settings.estimator == "ideal":
        width = subcarriers
    elif settings.estimator == "average":
        width = min(subcarriers, SUBCARRIERS_PER_PRB)
    else:
        width = 1  # a user's own estimator sees every subcarrier
    basis = np.repeat(np.eye(subcarriers // width), width, axis=0) / np.sqrt(width)
    return basis, np.full(subcarriers // width, float(width))


def _eigenmodes(settings: Settings, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    basis, values = principal_components(drifted_responses(settings, layout))
    return basis, values**2


def drifted_responses(settings: Settings, layout: Layout) -> np.ndarray:
    """Return a square root of the channel's covariance in frequency.

    The receiver knows the delay profile, and how far the timing may drift. If it does not correct a timing error,
    it allows for one.
    """
    responses = settings.tap_profile.responses(layout.subcarrier_hz)
    delays_s = np.linspace(0, settings.timing_drift_us_per_s * 1e-6 * settings.drift_span_s, 16)
    if settings.meets_timing_error and not settings.timing_correction:
        range_s = timing_range_s(settings)
        delays_s = np.linspace(delays_s.min() - range_s, delays_s.max() + range_s, 64)
    ramps = np.exp(-2j * np.pi * np.outer(layout.subcarrier_hz, delays_s)) / np.sqrt(len(delays_s))
    return (responses[:, :, None] * ramps[:, None, :]).reshape(settings.subcarriers, -1)


def windows(settings: Settings, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """Return the first pilot of each data symbol's window, and its number of pilots.

    The window is centred on the symbol's subframe (its slot, at 3.75 kHz) and shifted to stay
    inside its run.
    """
    unit_ms = max(1.0, settings.numerology.slot_ms)
    slots_per_unit = round(unit_ms / settings.numerology.slot_ms)
    width = math.ceil(window_subframes(settings) / unit_ms)
    unit = np.arange(len(layout.tick)) // (SYMBOLS_PER_SLOT * slots_per_unit)
    pilot_run = layout.run[layout.pilots]
    pilot_unit = unit[layout.pilots]
    data_run = layout.run[layout.data]
    lowest = pilot_unit[np.searchsorted(pilot_run, data_run)]
    highest = pilot_unit[np.searchsorted(pilot_run, data_run, "right") - 1]
    centred_start = unit[layout.data] - (width - 1) // 2
    start_unit = np.maximum(lowest, np.minimum(centred_start, highest - width + 1))
    last_unit = np.minimum(start_unit + width - 1, highest)
    first = np.searchsorted(pilot_unit, start_unit)
    end = np.searchsorted(pilot_unit, last_unit, "right")
    return first, end - first


def wiener_filters(
    settings: Settings, patterns: list[np.ndarray], pattern: np.ndarray, data_tick: np.ndarray
) -> tuple[WienerFilters, ...]:
    """Make the Wiener filters, in one group for each of `patterns`.

    A pattern says which slots of a window have pilots. For each filter, `pattern` is the number of
    its pattern, and `data_tick` is the time from the window's first slot to the data symbol.
    """
    doppler_hz = settings.fading_doppler_hz
    offset_hz = frequency_range_hz(settings)
    if settings.cfo_correction:  # what the tracker leaves: its own error, and the drift within its span
        span_s = min(settings.tracking_window_ms, settings.duration_ms) / 1000
        left_hz = 0.25 / span_s + doppler_hz + abs(settings.cfo_drift_hz_per_s) * span_s / 2
        offset_hz = min(offset_hz, left_hz)

    def correlation(ticks: np.ndarray) -> np.ndarray:
        lag_s = ticks / TICKS_PER_S
        return j0(2 * np.pi * doppler_hz * lag_s) * np.sinc(2 * offset_hz * lag_s)

    groups = []
    for number, is_observed in enumerate(patterns):
        filters = np.flatnonzero(pattern == number)
        pilot_tick = np.arange(len(is_observed)) * settings.numerology.slot_ticks
        observed = is_observed.astype(float)  # a weight of 0 takes a slot without pilots out
        among_pilots = correlation(pilot_tick[:, None] - pilot_tick) * np.outer(observed, observed)
        values, vectors = np.linalg.eigh(among_pilots)
        cross = (correlation(data_tick[filters, None] - pilot_tick) * observed) @ vectors
        groups.append(WienerFilters(filters, np.maximum(values, 0), vectors, cross))
    return tuple(groups)
