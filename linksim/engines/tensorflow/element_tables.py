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
    subcarrier: tf.Tensor  # (F,)
    basis: tf.Tensor  # (F, Q)
    instants: tf.Tensor  # (I,)
    cell_points: tf.Tensor  # (cells, 1 or 4) among I x F
    cell: tf.Tensor  # (E,)
    is_sent: tf.Tensor  # (rows, E) 1 or 0


def element_structure_of(plan: ElementPlan) -> ElementStructure:
    return ElementStructure(
        antennas=plan.antennas,
        ports=plan.ports,
        unit_symbols=plan.unit_symbols,
        is_ideal=plan.estimator.is_ideal,
        has_beams=plan.points.has_beams,
        is_ack=isinstance(plan.code, Detector),
    )


def make_element_tables(plan: ElementPlan) -> ElementTables:
    """Upload the plan's own tables. This engine evaluates the channel at every symbol, however slowly it changes."""
    estimator = plan.estimator
    points = plan.points
    instants = plan.each_symbol
    instant_of_cell = np.arange(len(instants.symbol)).repeat(np.diff(instants.first_cell))
    port = points.port[:, points.stream, points.subcarrier]
    width = estimator.basis.shape[1]
    projection = plan.timing.projection if plan.timing else estimator.projection
    return ElementTables(
        pilot_symbols=upload(estimator.pilot_symbols),
        is_observed=upload(estimator.is_observed.astype(float)),
        sounding=upload(estimator.sounding),
        projection=upload(_placed(projection, plan.observed_ports[:, None], plan.ports)),
        view=upload(points.view),
        shapes=upload(_placed(points.shapes[:, points.subcarrier], port, plan.ports)),
        ramp=upload(points.ramp),
        ramps=upload(points.ramps.astype(complex)),
        subcarrier=upload(points.subcarrier),
        basis=upload(_placed(estimator.basis, estimator.first_mode // width, estimator.modes // width)),
        instants=upload(instants.symbol),
        cell_points=upload(instant_of_cell[:, None] * len(points.stream) + instants.cell_points),
        cell=upload(instants.cell),
        is_sent=upload(plan.mapping.is_sent.astype(float)),
    )


def _placed(rows: np.ndarray, place: np.ndarray, places: int) -> np.ndarray:
    """Widen rows (..., n) to (..., places x n), with each in its place and zeros in all the others."""
    return (np.eye(places)[place][..., None] * rows[..., None, :]).reshape(*rows.shape[:-1], -1)
