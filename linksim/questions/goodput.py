"""`goodput`, which loads an engine only if it is given a config."""

from typing import Unpack

from linksim.errors import InputError
from linksim.options.declaration import only
from linksim.options.scheduling import GoodputOptions, SharedFadeOptions
from linksim.options.signatures import public
from linksim.questions.independent_goodput import goodput as independent_goodput
from linksim.records.scheduling import Goodput


@public
def goodput(**given: Unpack[SharedFadeOptions]) -> Goodput:
    """Simulate many HARQ cycles, with block errors from `curves`, from `bler`, or from the receiver of `config`.

    One BLER means that every transmission fails independently. A list, like a curve simulated with HARQ,
    gives the BLER after each transmission, and then sets the most transmissions. With `config`, "shared_fade" has
    each scheme again, with all its blocks in one fading process.
    """
    if (config := given.get("config")) is not None:
        from linksim.questions.goodput_in_one_fade import goodput_in_one_fade

        return goodput_in_one_fade(config, given.get("overrides", ()), only(GoodputOptions, given))
    if given.get("overrides"):
        raise InputError("overrides apply only with config")
    return independent_goodput(**only(GoodputOptions, given))
