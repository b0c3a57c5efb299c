"""The plan of one curve."""

import os
from dataclasses import dataclass
from functools import lru_cache

from linksim.config.channels.elements import ElementChannel
from linksim.config.settings import Settings
from linksim.plan.code import Code, make_code
from linksim.plan.elements import ElementPlan, make_element_plan
from linksim.plan.estimator import Estimator, make_estimator
from linksim.plan.fading import Fading, make_fading
from linksim.plan.layout import Layout, make_layout
from linksim.plan.mapping import Mapping, make_mapping
from linksim.plan.offsets import Offsets, make_offsets
from linksim.plan.tracker import Tracker, make_tracker
from linksim.plan.traffic import Traffic, make_traffic


@dataclass(frozen=True, eq=False)
class Plan:
    """The arrays that an engine needs for a channel whose data is spread by a DFT."""

    antennas: int
    transmissions: int
    code: Code
    layout: Layout
    mapping: Mapping
    fading: Fading
    offsets: Offsets
    estimator: Estimator
    tracker: Tracker
    traffic: Traffic
    settings: Settings  # engines only pass these on to a user's own estimator

    @property
    def branches(self) -> int:
        """The number of paths that fade independently."""
        return self.antennas

    @property
    def data_elements(self) -> int:
        """The number of resource elements that carry data in one transmission."""
        return len(self.layout.data) * len(self.layout.subcarrier_hz)

    @property
    def is_flat(self) -> bool:
        """Whether each soft bit is Gaussian given one gain per symbol, so that no grid need be formed."""
        one_gain = self.fading.modes.is_flat and not self.offsets.timing_slope.any()
        return one_gain and self.estimator.modes == 1 and self.mapping.bits_per_symbol == 2


AnyPlan = Plan | ElementPlan


def _plans_to_keep() -> int:
    """Size the cache of plans. A campaign works on about one curve for each core."""
    cores = os.cpu_count()
    if cores is None:
        cores = 1
    return cores + 2


@lru_cache(maxsize=_plans_to_keep())
def make_plan(settings: Settings) -> AnyPlan:
    """Compile one curve's settings into arrays. Recent plans are cached."""
    if isinstance(settings.physical, ElementChannel):
        return make_element_plan(settings, settings.physical)
    layout = make_layout(settings)
    return plan_for(settings, layout, make_mapping(settings, layout))


def plan_for(settings: Settings, layout: Layout, mapping: Mapping) -> Plan:
    """Complete a plan whose layout and mapping are already made."""
    fading = make_fading(settings, layout)
    offsets = make_offsets(settings, layout)
    estimator = make_estimator(settings, layout, fading, offsets)
    return Plan(
        antennas=settings.antennas,
        transmissions=settings.max_transmissions,
        code=make_code(settings.tbs, settings.iterations, settings.extrinsic_scale),
        layout=layout,
        mapping=mapping,
        fading=fading,
        offsets=offsets,
        estimator=estimator,
        tracker=make_tracker(settings, layout, estimator),
        traffic=make_traffic(settings),
        settings=settings,
    )
