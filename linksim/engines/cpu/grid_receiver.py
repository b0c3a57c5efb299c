"""The general receiver, one SC-FDMA symbol at a time: MRC, MMSE equalisation, inverse DFT, soft bits.

The antennas' noise is drawn once per subcarrier, after combining, where it is Gaussian with a known power.
"""

import numpy as np

from linksim.engines.cpu.channel import mode_gains, offset_phasor
from linksim.engines.cpu.compiler import inline, kernel
from linksim.engines.cpu.dft import transform
from linksim.engines.cpu.estimation import update_estimate
from linksim.engines.cpu.random import DATA_NOISE, Stream, fill_normals
from linksim.engines.cpu.simd import (
    absolute,
    complexes,
    conjugate,
    flip,
    imag_part,
    less,
    maximum,
    power,
    real_part,
    reals,
    sqrt,
)
from linksim.engines.cpu.transmitter import QAM_AMPLITUDE, QPSK_AMPLITUDE, precode
from linksim.engines.cpu.vectors import Vector
from linksim.engines.cpu.workspace import Channel, Estimation, GridPath, Rotation, Signal


@kernel
def receive_grid(
    grid: GridPath,
    signal: Signal,
    channel: Channel,
    rotation: Rotation,
    estimation: Estimation,
    weights: np.ndarray,
    stream: Stream,
    noise_power: float,
) -> None:
    for step in range(len(estimation.data)):
        symbol, row = estimation.data[step], signal.row[step]
        precode(signal, grid, stream.transmission, row)
        mode_gains(channel, symbol, estimation.gains)
        if not estimation.is_ideal:
            _rotate(grid, symbol, offset_phasor(rotation, symbol))
            if update_estimate(estimation, weights, step):
                _spread_estimate(grid, estimation)
        fill_normals(grid.noise, stream, np.int64(DATA_NOISE), step * len(grid.noise))
        error_share = _equalise(grid, estimation, symbol, noise_power)
        transform(grid.inverse, grid.spectrum, grid.symbols, grid.scratch)
        _demap(grid.symbols, error_share, signal, stream.transmission, row)


@inline
def _rotate(grid: GridPath, symbol: int, turn: Vector) -> None:
    """Apply the frequency offset and the timing error, which all antennas share."""
    slope = np.float64(grid.timing_slope[symbol])
    ramp, ramp_step = np.exp(-0.5j * slope * (len(grid.spectrum) - 1)), np.exp(1j * slope)
    for subcarrier in range(len(grid.spectrum)):
        grid.spectrum[subcarrier] *= turn * ramp
        ramp *= ramp_step


@inline
def _spread_estimate(grid: GridPath, estimation: Estimation) -> None:
    """From the estimator's modes to subcarriers."""
    for antenna in range(len(grid.estimate)):
        for subcarrier in range(len(grid.spectrum)):
            grid.estimate[antenna, subcarrier] = at_subcarrier(
                estimation.estimate, antenna, estimation.basis, subcarrier
            )


@inline
def at_subcarrier(gains: np.ndarray, antenna: int, shapes: np.ndarray, subcarrier: int) -> Vector:
    total = complexes(0)
    for mode in range(gains.shape[1]):
        total += gains[antenna, mode] * shapes[subcarrier, mode]
    return total


@inline
def _equalise(grid: GridPath, estimation: Estimation, symbol: int, noise_power: float) -> Vector:
    """Pass `grid.spectrum` through channel and equaliser; return the mean square error it expects."""
    shapes = grid.shapes[grid.hop[symbol]]
    error = reals(0)
    for subcarrier in range(len(grid.spectrum)):
        gain, estimate_power = complexes(0), reals(0)
        for antenna in range(len(grid.estimate)):
            true = at_subcarrier(estimation.gains, antenna, shapes, subcarrier)
            estimate = true if estimation.is_ideal else grid.estimate[antenna, subcarrier]
            gain += conjugate(estimate) * true
            estimate_power += power(estimate)
        combined = gain * grid.spectrum[subcarrier] + grid.noise[subcarrier] * sqrt(estimate_power * noise_power)
        scale = 1 / (estimate_power + noise_power)
        grid.spectrum[subcarrier] = combined * scale
        error += scale
    return error * (noise_power / len(grid.spectrum))


@inline
def _demap(symbols: np.ndarray, error_share: Vector, signal: Signal, transmission: int, row: int) -> None:
    """Max-log soft bits, descrambled and added to their coded bits."""
    coded_bit, scrambling = signal.coded_bit[transmission, row], signal.scrambling[transmission, row]
    is_qam = coded_bit.shape[1] == 4
    scale = (4 * QAM_AMPLITUDE if is_qam else 4 * QPSK_AMPLITUDE) / error_share
    boundary = 2 * QAM_AMPLITUDE * (1 - error_share) * scale  # between inner and outer points
    for position in range(len(symbols)):
        for axis in range(2):
            soft = (imag_part(symbols[position]) if axis else real_part(symbols[position])) * scale
            if is_qam:
                beyond = absolute(soft) - boundary
                signal.soft[coded_bit[position, axis + 2]] -= flip(beyond, scrambling[position, axis + 2])
                soft += flip(maximum(beyond, 0), less(soft, 0))
            signal.soft[coded_bit[position, axis]] += flip(soft, scrambling[position, axis])
