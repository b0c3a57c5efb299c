"""Users' own estimators in a campaign: which curves they serve, and that a name always means one estimator."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from linksim.config import Config, Settings
from linksim.engines.custom import CustomEstimator
from linksim.errors import InputError
from linksim.plan import Plan, make_plan
from linksim.store.ledger import Ledger

GivenEstimators = CustomEstimator | Sequence[CustomEstimator] | None
Estimators = dict[str, CustomEstimator]  # by their value of the setting

log = logging.getLogger(__name__)


def with_estimators(config: Config, given: GivenEstimators) -> tuple[Config, Estimators]:
    """Return the config with the given estimators in its curves, and those estimators by name.

    They take the place of the config's own estimator, unless the config names them.
    """
    listed: list[object] = []
    if isinstance(given, list | tuple):
        listed += given
    elif given is not None:
        listed.append(given)
    if not all(isinstance(each, CustomEstimator) for each in listed):
        raise InputError("estimator must be a linksim.CustomEstimator(name, function); choose ours in the config")
    estimators = {each.setting: each for each in listed if isinstance(each, CustomEstimator)}
    if len(estimators) < len(listed):
        raise InputError("two estimators have one name")
    named = {curve.estimator for curve in config.curves if curve.has_custom_estimator}
    missing = sorted(named - estimators.keys())
    if missing:
        raise InputError(f"receiver.estimator = {missing[0]!r}: runs only from Python, given as `estimator=`")
    unused = sorted(estimators.keys() - named)
    if named and unused:
        raise InputError(f"receiver.estimator names other custom estimators, but not {unused[0]!r}; add it there")
    if len({curve.window_subframes for curve in config.curves}) > 1:
        for estimator in estimators.values():
            if "grid" not in estimator.parameters():
                log.warning("estimator %r takes no `grid`, so it cannot see receiver.window_subframes", estimator.name)
    if named or not estimators:
        return config, estimators
    curves = []
    for name in estimators:
        curves += [curve.model_copy(update={"estimator": name}) for curve in config.curves]
    keys = config.given
    if keys:
        keys = keys | {"estimator": list(estimators)}
    return replace(config, curves=tuple(dict.fromkeys(curves)), given=keys), estimators


def claim_stored_curves(ledger: Ledger, estimators: Estimators) -> None:
    """Check that each estimator answers as it did for the file's curves of its name.

    Otherwise a table would mix two estimators.
    """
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
    """Return a few numbers from the estimator's answers on this curve, which tell it from any other."""
    from linksim.engines.tensorflow.custom import probe

    plan = make_plan(settings)
    if not isinstance(plan, Plan):
        raise InputError(f"link.channel = {settings.channel!r}: your own estimator runs only on the uplink's data")
    return probe(estimator, plan)
