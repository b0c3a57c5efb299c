"""Sums by group as a gather. A scatter would become floating-point atomics on a GPU, which add in any order."""

import numpy as np
import tensorflow as tf


def members(group: np.ndarray, groups: int, width: int | None = None) -> np.ndarray:
    """Row g lists the positions at which `group` is g, and is filled up with len(group)."""
    order = np.argsort(group, kind="stable")
    rank = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    table = np.full((groups, width or rank.max(initial=0) + 1), len(group))
    table[group[order], rank] = order
    return table


def sum_members(values: tf.Tensor, table: tf.Tensor | np.ndarray) -> tf.Tensor:
    """Values (..., B), counted in row-major order -> (groups, B)."""
    padded = tf.pad(tf.reshape(values, [-1, values.shape[-1]]), [[0, 1], [0, 0]])
    return tf.reduce_sum(tf.gather(padded, table), axis=1)
