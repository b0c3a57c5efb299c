"""`budget`: the link budget of a scenario, or of a geometry that is given by its options."""

from dataclasses import replace
from typing import Unpack

from linksim.config.scenarios import given_scenario
from linksim.options.declaration import only
from linksim.options.signatures import public
from linksim.options.sky import AltitudeKm, BudgetOptions, ElevationDeg, LinkBudgetOptions, PlaceOptions
from linksim.sky import link_budget
from linksim.sky.link_budget import Budget


@public
def budget(
    altitude_km: AltitudeKm = None, elevation_deg: ElevationDeg = None, **given: Unpack[BudgetOptions]
) -> Budget:
    """Itemise the link budget, with its SNR and its round trip.

    >>> import linksim
    >>> link = linksim.budget(scenario="paper-leo600")
    >>> round(link.snr_db, 2), round(link.rtt_ms, 2)
    (-0.22, 20.06)
    """
    scenario = given_scenario(given.get("scenario"))
    if scenario is None:
        return link_budget.budget(altitude_km, elevation_deg, **only(LinkBudgetOptions, given))
    options = scenario.under({"altitude_km": altitude_km, "elevation_deg": elevation_deg, **given})
    place = only(PlaceOptions, options)
    itemised = link_budget.budget(
        place.get("altitude_km"), place.get("elevation_deg"), **only(LinkBudgetOptions, options)
    )
    return replace(itemised, scenario=scenario.name)
