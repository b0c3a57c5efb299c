"""Users' own estimators in a campaign: which curves they serve, and that a name always means one estimator."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from linksim.config import Config, Settings
from linksim.engines.custom import CustomEstimator
from linksim.errors import InputError
from linksim.plan import Plan, make_plan
from linksim.store.ledger import Ledger

GivenEstimators = CustomEstimator | Sequence[CustomEstimator] | None
Estimators = dict[str, CustomEstimator]  # by their value of the setting

log = logging.getLogger(__name__)


def with_estimators(config: Config, given: GivenEstimators) -> tuple[Config, Estimators]:
    """They take the place of the config's estimator, unless it names them."""
    listed = list(given) if isinstance(given, list | tuple) else [] if given is None else [given]
    if not all(isinstance(each, CustomEstimator) for each in listed):
        raise InputError("estimator must be a linksim.CustomEstimator(name, function); choose ours in the config")
    estimators = {each.setting: each for each in listed if isinstance(each, CustomEstimator)}
    if len(estimators) < len(listed):
        raise InputError("two estimators have one name")
    named = {curve.estimator for curve in config.curves if curve.has_custom_estimator}
    if missing := sorted(named - estimators.keys()):
        raise InputError(f"receiver.estimator = {missing[0]!r}: runs only from Python, given as `estimator=`")
    if named and (unused := sorted(estimators.keys() - named)):
        raise InputError(f"receiver.estimator names other custom estimators, but not {unused[0]!r}; add it there")
    if len({curve.window_subframes for curve in config.curves}) > 1:
        for blind in (each for each in estimators.values() if "grid" not in each.parameters()):
            log.warning("estimator %r takes no `grid`, so it cannot see receiver.window_subframes", blind.name)
    if named or not estimators:
        return config, estimators
    curves = (curve.model_copy(update={"estimator": name}) for name in estimators for curve in config.curves)
    keys = config.given and config.given | {"estimator": list(estimators)}
    return replace(config, curves=tuple(dict.fromkeys(curves)), given=keys), estimators


def claim_stored_curves(ledger: Ledger, estimators: Estimators) -> None:
    """An estimator must answer as it did for the file's other curves of its name too, or a table would mix two."""
    for name, estimator in estimators.items():
        for curve in ledger.curves_of_estimator(name):
            try:
                probe = probe_of(estimator, Settings.model_validate(ledger.curves[curve].settings))
            except Exception as error:  # whatever the user's function raises
                raise InputError(
                    f"the file holds counts of an estimator named {name!r}, on a curve that this one cannot run; "
                    "give each estimator its own name, or its own file"
                ) from error
            ledger.claim_estimator(curve, probe)


def probe_of(estimator: CustomEstimator, settings: Settings) -> list[float]:
    from linksim.engines.tensorflow.custom import probe

    return probe(estimator, cast(Plan, make_plan(settings)))
