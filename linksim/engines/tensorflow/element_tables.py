"""What an `ElementPlan` adds to `Tables`. Its choices of ports and groups become zeros in dense matrices."""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from linksim.engines.tensorflow.tables import upload
from linksim.plan import ElementPlan
from linksim.plan.code import Detector


class ElementStructure(NamedTuple):
    """What changes the program, besides shapes."""

    antennas: int
    ports: int
    unit_symbols: int
    is_ideal: bool
    has_beams: bool
    is_ack: bool


class ElementTables(NamedTuple):
    pilot_symbols: tf.Tensor  # (P, those of one slot)
    is_observed: tf.Tensor  # (P,) 1 or 0
    sounding: tf.Tensor
    projection: tf.Tensor  # (soundings, a slot's pilot symbols, Q, ports x R)
    view: tf.Tensor
    shapes: tf.Tensor  # (views, F, ports x R)
    ramp: tf.Tensor
    ramps: tf.Tensor
    basis: tf.Tensor  # (F, Q)
    instants: tf.Tensor  # (I,)
    cell_points: tf.Tensor  # (cells, 1 or 4) among I x F
    cell: tf.Tensor  # (E,)
    is_sent: tf.Tensor  # (rows, E) 1 or 0


def element_structure_of(plan: ElementPlan) -> ElementStructure:
    flags = plan.estimator.is_ideal, plan.points.has_beams, isinstance(plan.code, Detector)
    return ElementStructure(plan.antennas, plan.ports, plan.unit_symbols, *flags)


def make_element_tables(plan: ElementPlan) -> ElementTables:
    """This engine evaluates the channel at every symbol, however slowly it changes."""
    estimator, points, instants = plan.estimator, plan.points, plan.each_symbol
    instant_of_cell = np.arange(len(instants.symbol)).repeat(np.diff(instants.first_cell))
    port, width = points.port[:, points.stream, points.subcarrier], estimator.basis.shape[1]
    arrays = (
        estimator.pilot_symbols,
        estimator.is_observed * 1.0,
        estimator.sounding,
        _placed(estimator.projection, estimator.port[:, None], plan.ports),
        points.view,
        _placed(points.shapes[:, points.subcarrier], port, plan.ports),
        points.ramp,
        points.ramps.astype(complex),
        _placed(estimator.basis, estimator.first_mode // width, estimator.modes // width),
        instants.symbol,
        instant_of_cell[:, None] * len(points.stream) + instants.cell_points,
        instants.cell,
        plan.mapping.is_sent * 1.0,
    )
    return ElementTables(*map(upload, arrays))


def _placed(rows: np.ndarray, place: np.ndarray, places: int) -> np.ndarray:
    """(..., n) -> (..., places x n), with zeros in every other place."""
    return (np.eye(places)[place][..., None] * rows[..., None, :]).reshape(*rows.shape[:-1], -1)
