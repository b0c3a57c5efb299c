"""A curve for settings that have not been simulated, so that code which takes curves can describe or check them."""

from collections.abc import Iterable

from linksim.analysis.curves import Curve, Point, curve_of
from linksim.config.identity import facts_of
from linksim.config.settings import Settings
from linksim.version import MODEL_VERSION


def unsimulated_curve(settings: Settings, points: Iterable[Point] = ()) -> Curve:
    """Make the curve that a plain sweep of these settings would give, with these points in place of its own."""
    keys = settings.model_dump(mode="json") | {"method": "plain", "model_version": MODEL_VERSION}
    return curve_of(keys, points, facts_of(settings))
