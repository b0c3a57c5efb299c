"""The receiver as a textbook writes it: every antenna, resource element and constellation point."""

import numpy as np

from linksim import phy
from linksim.phy.numerology import SUBCARRIERS_PER_PRB
from linksim.plan import Plan
from linksim.reference.timing import sums_by_window, turn_back


def soft_bits(plan: Plan, received: np.ndarray, responses: np.ndarray, noise_power: float) -> np.ndarray:
    """Turn the received grid (B, A, S, M) into soft bits, log P(0) / P(1), shape (B, 3K + 12)."""
    mapping = plan.mapping
    data = plan.layout.data
    received = received / mapping.rotation[:, None].astype(np.complex64)
    if plan.settings.timing_correction:
        received = received * _timing_undone(plan, received)[:, None, None]
    estimate = responses[:, :, data] if plan.estimator.is_ideal else _estimate(plan, received, noise_power)
    power = (np.abs(estimate) ** 2).sum(axis=1)
    equalised = (estimate.conj() * received[:, :, data]).sum(axis=1) / (power + noise_power)
    bias = (power / (power + noise_power)).mean(axis=-1, keepdims=True)
    symbols = np.fft.ifft(equalised, norm="ortho") / bias
    signs = 1.0 - 2 * mapping.scrambling[0, mapping.row]
    llrs = demap(symbols, bias / (1 - bias), mapping.bits_per_symbol) * signs
    positions = mapping.coded_bit[0, mapping.row].ravel()
    return np.array([np.bincount(positions, block.ravel(), plan.code.coded_bits) for block in llrs])


def _timing_undone(plan: Plan, received: np.ndarray) -> np.ndarray:
    layout = plan.layout
    least_squares = received[:, :, layout.pilots] / plan.mapping.pilots[0]
    prb = np.arange(len(layout.subcarrier_hz)) // SUBCARRIERS_PER_PRB
    sums = sums_by_window(least_squares, layout.run[layout.pilots], plan.estimator.window_pilots, prb)
    return turn_back(plan.settings, sums, layout.subcarrier_hz)


def _estimate(plan: Plan, received: np.ndarray, noise_power: float) -> np.ndarray:
    estimator = plan.estimator
    least_squares = received[:, :, plan.layout.pilots] / plan.mapping.pilots[0]
    in_modes = least_squares @ estimator.basis.conj()  # (B, A, P, Q)
    window = estimator.first_pilot[:, None] + np.arange(estimator.window_pilots)
    windows = in_modes[:, :, np.minimum(window, len(plan.layout.pilots) - 1)]
    weights = estimator.weights(noise_power)[estimator.filter]
    return np.einsum("batwq,tqw->batq", windows, weights) @ estimator.basis.T


def demap(symbols: np.ndarray, sinr: np.ndarray, bits_per_symbol: int) -> np.ndarray:
    """Return max-log soft bits on a new last axis, from the distance to every constellation point."""
    labels = (np.arange(2**bits_per_symbol)[:, None] >> np.arange(bits_per_symbol)) & 1
    points = phy.modulate(labels, "qpsk" if bits_per_symbol == 2 else "16qam").astype(np.complex64)
    distance = np.array([np.abs(symbols - point) ** 2 * sinr for point in points])
    llrs = []
    for bit in labels.T:
        llrs.append(distance[bit == 1].min(axis=0) - distance[bit == 0].min(axis=0))
    return np.stack(llrs, axis=-1)
