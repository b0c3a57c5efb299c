"""Calling a user's estimator. It runs outside XLA, between two compiled programs, so that any code will do."""

from weakref import WeakKeyDictionary

import numpy as np
import tensorflow as tf

from linksim.engines.custom import CustomEstimator, PilotGrid
from linksim.errors import InputError
from linksim.plan import Plan

_PROBE_NOISE_POWERS = tuple(10.0**power for power in range(-3, 4))
_PROBE_NUMBERS = 4
_PATTERN_MODULUS = 100_003

_grids: WeakKeyDictionary[Plan, PilotGrid] = WeakKeyDictionary()  # one for each, or a tf.function would trace anew


def estimate(estimator: CustomEstimator, plan: Plan, observed: tf.Tensor, noise_power: float) -> tf.Tensor:
    """Call the estimator on the pilots (P, A, M, B), and return its estimates as (T, A, M, B)."""
    offered = {
        "noise_power": tf.constant(noise_power, tf.float32),
        "grid": _grids.setdefault(plan, PilotGrid.of(plan)),
    }
    wanted = {name: offered[name] for name in offered.keys() & estimator.parameters()}
    pilots = tf.transpose(observed, [3, 1, 0, 2])
    returned = estimator.function(pilots, **wanted)
    blocks, antennas, _, subcarriers = pilots.shape
    shape = (blocks, antennas, len(plan.layout.data), subcarriers)
    estimates = tf.broadcast_to(_checked(returned, shape, estimator.name), shape)
    return tf.transpose(estimates, [2, 1, 3, 0])


def probe(estimator: CustomEstimator, plan: Plan) -> list[float]:
    """Return a few numbers from the estimator's answers to fixed inputs.

    They tell it from another estimator of the same name.
    """
    shape = (len(plan.layout.pilots), plan.antennas, len(plan.layout.subcarrier_hz), 2)
    numbers = []
    for noise_power in _PROBE_NOISE_POWERS:
        pilots = _pattern(shape[1:], 1) + np.sqrt(noise_power) * _pattern(shape, 2)
        answer = estimate(estimator, plan, tf.constant(pilots, tf.complex64), noise_power).numpy()
        answer = answer / np.sqrt(1 + noise_power)  # so that each SNR weighs alike
        for seed in range(3, 3 + _PROBE_NUMBERS):
            numbers.append(float(np.vdot(_pattern(answer.shape, seed), answer).real / np.sqrt(answer.size)))
    return numbers


def _pattern(shape: tuple[int, ...], seed: int) -> np.ndarray:
    """Make noise-like values of unit magnitude. A random generator's might change with NumPy's version."""
    index = np.arange(1, np.prod(shape) + 1, dtype=np.int64) % _PATTERN_MODULUS
    square = index**2 % _PATTERN_MODULUS
    residue = square * (index + 7919 * seed) % _PATTERN_MODULUS
    return np.exp(2j * np.pi * residue / _PATTERN_MODULUS).reshape(shape)


def _checked(returned: object, shape: tuple[int, ...], name: str) -> tf.Tensor:
    wanted = f"complex values of shape (blocks, antennas, data symbols, subcarriers) = {shape}"
    if not (tf.is_tensor(returned) or isinstance(returned, np.ndarray)):
        raise InputError(f"estimator {name!r} returned a {type(returned).__name__}; it must return {wanted}")
    estimates = tf.convert_to_tensor(returned)
    found = tuple(estimates.shape)
    fits = len(found) == 4 and found[:2] == shape[:2] and all(n in (1, full) for n, full in zip(found[2:], shape[2:]))
    if not (fits and estimates.dtype.is_complex):
        raise InputError(
            f"estimator {name!r} returned {estimates.dtype.name} of shape {found}; it must return {wanted}"
        )
    estimates = tf.cast(estimates, tf.complex64)
    if not tf.reduce_all(tf.math.is_finite(tf.abs(estimates))):
        raise InputError(f"estimator {name!r} returned NaN or infinity")
    return estimates
