"""The plan of one curve."""

from dataclasses import dataclass, replace

import numpy as np

from linksim.config.channels.elements import ElementChannel
from linksim.config.settings import Settings
from linksim.plan.code import AnyCode, code_of
from linksim.plan.elements.contents import Contents, make_contents
from linksim.plan.elements.estimator import ScatteredEstimator, make_estimator, timing_error_of
from linksim.plan.elements.instants import MOST_HELD_ERROR, Instants, held_error, make_instants
from linksim.plan.elements.layout import Units, make_units, with_pilot_centres
from linksim.plan.elements.points import Points, make_points
from linksim.plan.fading import Fading, make_fading
from linksim.plan.layout import Layout
from linksim.plan.offsets import Offsets, make_offsets
from linksim.plan.timing_error import TimingError
from linksim.plan.tracker import Tracker, make_tracker
from linksim.plan.traffic import Traffic, make_traffic


@dataclass(frozen=True, eq=False)
class ElementPlan:
    """The arrays that an engine needs for a downlink or ACK channel."""

    antennas: int
    ports: int
    transmissions: int
    code: AnyCode
    layout: Layout  # `data` has every symbol of the units that are sent, and `pilots` a centre for every slot
    mapping: Contents
    fading: Fading
    offsets: Offsets
    points: Points
    estimator: ScatteredEstimator
    tracker: Tracker
    traffic: Traffic
    each_symbol: Instants
    once_a_unit: Instants
    settings: Settings
    timing: TimingError | None = None

    @property
    def branches(self) -> int:
        """The number of paths that fade independently."""
        return self.antennas * self.ports

    @property
    def unit_symbols(self) -> int:
        """The number of symbols in a unit."""
        return len(self.layout.data) // len(self.mapping.row)

    @property
    def data_elements(self) -> int:
        """The number of resource elements that carry data in one transmission."""
        return int(self.mapping.is_sent[self.mapping.row].sum())

    @property
    def observed_ports(self) -> np.ndarray:
        """The port or beam that each mode of the pilots sees, (soundings, modes). A timing error widens the modes."""
        if self.timing is None:
            return self.estimator.port
        _, narrow, wide, _ = self.timing.narrowing.shape
        return self.estimator.port[:, ::narrow].repeat(wide, axis=1)

    def instants(self, noise_power: float) -> Instants:
        """Choose the instants at which the channel is evaluated.

        One value serves a whole unit where the channel's change is far below both signal and noise.
        """
        is_still = held_error(self.settings) < MOST_HELD_ERROR * min(1, noise_power)
        return self.once_a_unit if is_still else self.each_symbol


def make_element_plan(settings: Settings, channel: ElementChannel) -> ElementPlan:
    """Compile the settings of a downlink or ACK channel into arrays."""
    elements = channel.elements(settings)
    units = make_units(settings, elements)
    return element_plan_for(settings, channel, units, make_contents(settings, channel, elements, units))


def element_plan_for(settings: Settings, channel: ElementChannel, units: Units, contents: Contents) -> ElementPlan:
    """Complete a plan whose units and contents are already made."""
    elements = channel.elements(settings)
    layout = with_pilot_centres(units)
    fading = make_fading(settings, layout)
    offsets = make_offsets(settings, layout)
    points = make_points(settings, elements, units, channel.beams(settings), fading, offsets)
    estimator = make_estimator(settings, elements, units, points, offsets)
    timing = timing_error_of(settings, elements, units, points, fading, offsets)
    tracker = make_tracker(settings, units.layout, estimator, timing)
    # `layout` has a centre for each slot after its symbols, and those need their spans too.
    span = np.concatenate([tracker.span, tracker.span[units.layout.pilots]])
    middle_symbol = np.full_like(elements.symbol, units.symbols // 2)
    return ElementPlan(
        antennas=settings.antennas,
        ports=settings.port_count,
        transmissions=settings.max_transmissions,
        code=code_of(settings),
        layout=layout,
        mapping=contents,
        fading=fading,
        offsets=offsets,
        points=points,
        estimator=estimator,
        tracker=replace(tracker, span=span),
        traffic=make_traffic(settings),
        each_symbol=make_instants(elements.symbol, points.of_element),
        once_a_unit=make_instants(middle_symbol, points.of_element),
        settings=settings,
        timing=timing,
    )
