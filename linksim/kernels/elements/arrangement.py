"""From a plan to the kernels' arguments."""

import numpy as np

from linksim.kernels import arrangement
from linksim.kernels.arrangement import indices
from linksim.kernels.elements.workspace import ElementChain, ElementPoint, Responses, Soundings, Totals
from linksim.kernels.workspace import Allocate
from linksim.plan.elements import ElementPlan
from linksim.plan.importance import Tilt


def make_element_chain(plan: ElementPlan, allocate: Allocate) -> ElementChain:
    row = plan.mapping.row.repeat(plan.unit_symbols)
    modes = len(plan.fading.modes.spread)
    return ElementChain(
        plan.code,
        arrangement.make_signal(plan, allocate),
        arrangement.make_steps(plan, row, np.argsort(row, kind="stable")),
        arrangement.make_channel(plan, allocate),
        arrangement.make_rotation(plan, allocate),
        arrangement.make_estimation(plan, allocate),
        arrangement.make_tracking(plan, allocate),
        _soundings(plan),
        _responses(plan, modes, allocate),
        _totals(plan, row, allocate),
        arrangement.make_mistiming(plan, allocate),
    )


def make_element_point(plan: ElementPlan, noise_power: float, tilt: Tilt) -> ElementPoint:
    return ElementPoint(*arrangement.make_point(plan, noise_power, tilt), plan.instants(noise_power))


def _soundings(plan: ElementPlan) -> Soundings:
    estimator = plan.estimator
    modes = plan.timing.delayed_modes if plan.timing else len(plan.fading.modes.spread)
    first_path = indices(plan.observed_ports * modes)
    return Soundings(indices(estimator.pilot_symbols), estimator.is_observed, indices(estimator.sounding), first_path)


def _responses(plan: ElementPlan, modes: int, allocate: Allocate) -> Responses:
    points = plan.points
    return Responses(
        points.has_beams,
        indices(points.view),
        indices(points.port[:, points.stream, points.subcarrier] * modes),
        np.ascontiguousarray(points.shapes[:, points.subcarrier], np.complex64),
        indices(points.ramp),
        np.ascontiguousarray(points.ramps, np.complex64),
        indices(plan.estimator.first_mode),
        allocate("complex", len(points.stream)),
        allocate("complex", len(points.stream)),
        indices(points.subcarrier),
        allocate("complex", len(plan.timing.position) if plan.timing else 0),
    )


def _totals(plan: ElementPlan, row: np.ndarray, allocate: Allocate) -> Totals:
    cells, points_per_cell = plan.each_symbol.cell_points.shape
    return Totals(
        indices(np.cumsum([0, *np.bincount(row)])),
        plan.unit_symbols,
        plan.mapping.is_sent,
        allocate("complex", cells),
        allocate("complex", cells * (points_per_cell > 1)),
        allocate("real", cells),
    )
