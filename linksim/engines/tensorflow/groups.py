"""Sums by group as a gather. A scatter would become floating-point atomics on a GPU, which add in any order."""

import numpy as np
import tensorflow as tf


def members(group: np.ndarray, groups: int, width: int | None = None) -> np.ndarray:
    """Make a table whose row g lists the positions at which `group` is g.

    Rows are filled up with len(group).
    """
    order = np.argsort(group, kind="stable")
    rank = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    if not width:
        width = rank.max(initial=0) + 1
    table = np.full((groups, width), len(group))
    table[group[order], rank] = order
    return table


def sum_members(values: tf.Tensor, table: tf.Tensor | np.ndarray) -> tf.Tensor:
    """Sum values (..., B) over each row of the table, giving (groups, B).

    Their positions count in row-major order.
    """
    padded = tf.pad(tf.reshape(values, [-1, values.shape[-1]]), [[0, 1], [0, 0]])
    return tf.reduce_sum(tf.gather(padded, table), axis=1)
