"""Maximum-ratio and Alamouti combining, as gains and noise powers that add over antennas and repetitions.

With estimates e0 and e1 of two ports, a pair of received values (y, y') gives conj(e0) y + e1 conj(y') for the first
symbol, and conj(e0) y' - e1 conj(y) for the second. Both use the pair's mean estimates, so their noise is independent.
"""

import numpy as np

from linksim.kernels.arithmetic import conjugate, power
from linksim.kernels.channel import mode_gains
from linksim.kernels.elements.sounding import add_modes, turned_gains
from linksim.kernels.elements.workspace import ElementPoint, Responses, Totals
from linksim.kernels.estimation import filter_pilots
from linksim.kernels.primitives import complexes, fma, inline, kernel, reals
from linksim.kernels.workspace import Channel, Estimation, Rotation, Steps


@kernel
def combine_row(
    totals: Totals,
    responses: Responses,
    steps: Steps,
    channel: Channel,
    rotation: Rotation,
    estimation: Estimation,
    point: ElementPoint,
    row: int,
) -> None:
    instants = point.instants
    _clear(totals, len(instants.cell_points))
    step = np.int64(totals.first_step[row])
    while step < totals.first_step[row + 1]:
        for instant in range(len(instants.symbol)):
            now = step + instants.symbol[instant]
            if estimation.is_ideal:
                mode_gains(channel, steps.symbol[now], channel.gains)
            else:
                turned_gains(channel, rotation, steps.symbol[now])
                if instant == 0 or steps.has_new_estimate[now]:
                    filter_pilots(estimation, point.weights, steps, now)
            for antenna in range(len(channel.gains)):
                _respond(responses, channel.gains[antenna], estimation, antenna, steps.symbol[now])
                for cell in range(instants.first_cell[instant], instants.first_cell[instant + 1]):
                    if len(totals.leak):
                        _add_paired(totals, cell, responses, instants.cell_points[cell])
                    else:
                        _add_single(totals, cell, responses, instants.cell_points[cell, 0])
        step += totals.unit_symbols


@inline
def _clear(totals: Totals, cells: int) -> None:
    for cell in range(cells):
        totals.gain[cell], totals.power[cell] = complexes(0), reals(0)
        if len(totals.leak):
            totals.leak[cell] = complexes(0)


@inline
def _respond(responses: Responses, gains: np.ndarray, estimation: Estimation, antenna: int, symbol: int) -> None:
    view, ramp = responses.view_of[symbol], responses.ramps[responses.ramp[symbol]]
    for at in range(len(responses.true)):
        true = estimated = add_modes(complexes(0), gains[responses.first_path[view, at] :], responses.shapes[view, at])
        if not estimation.is_ideal:
            modes = estimation.estimate[antenna][responses.first_mode[at] :]
            estimated = add_modes(complexes(0), modes, estimation.basis[at])
        if len(responses.ramps) > 1:  # the timing drifts
            true *= ramp[at]
        if len(responses.timing_ramp):
            true *= responses.timing_ramp[responses.subcarrier[at]]
        responses.true[at], responses.estimated[at] = true, estimated


@inline
def _add_single(totals: Totals, cell: int, responses: Responses, at: int) -> None:
    totals.gain[cell] = fma(conjugate(responses.estimated[at]), responses.true[at], totals.gain[cell])
    totals.power[cell] += power(responses.estimated[at])


@inline
def _add_paired(totals: Totals, cell: int, responses: Responses, at: np.ndarray) -> None:
    """For a pair's first element; the second's leak has the other sign. Each port sends at half the power."""
    true, estimated = responses.true, responses.estimated
    first = conjugate(estimated[at[0]] + estimated[at[1]]) * 0.25
    second = (estimated[at[2]] + estimated[at[3]]) * 0.25
    totals.gain[cell] = fma(first, true[at[0]], fma(second, conjugate(true[at[3]]), totals.gain[cell]))
    totals.leak[cell] = fma(second, conjugate(true[at[1]]), totals.leak[cell]) - first * true[at[2]]
    totals.power[cell] = fma(power(first) + power(second), 2, totals.power[cell])
