"""Examples for training a channel estimator."""

from typing import NamedTuple

import numpy as np

from linksim.arguments import plain_arguments, whole_number
from linksim.campaign.tasks import stream_key
from linksim.config import Settings
from linksim.config.identity import curve_key
from linksim.config.settings import CUSTOM_PREFIX
from linksim.config.sweep import SNR_LIMIT_DB, rounded_snr_db
from linksim.engines import Trial
from linksim.engines.custom import PilotGrid
from linksim.errors import InputError, require_range
from linksim.plan import Plan, make_plan
from linksim.store.ledger import StreamId

_MOST_VALUES = 500_000_000  # 4 GB


class TrainingData(NamedTuple):
    """What an estimator is given for some blocks, and what it should answer."""

    pilots: np.ndarray  # (blocks, antennas, P, M), as a `CustomEstimator` is given them
    channel: np.ndarray  # (blocks, antennas, T, M): the best that it could answer, offsets included
    noise_power: float
    grid: PilotGrid


@plain_arguments
def training_data(settings: Settings, snr_db: float, blocks: int, seed: int = 1) -> TrainingData:
    """Draw what an estimator meets in this link's first transmission.

    No sweep draws the same channels or noise.

    >>> import linksim
    >>> settings = linksim.make_settings(repetitions=2)
    >>> data = linksim.training_data(settings, snr_db=0, blocks=8)
    >>> data.pilots.shape, data.channel.shape
    ((8, 2, 4, 12), (8, 2, 24, 12))
    """
    from linksim.engines.tensorflow.engine import TensorFlowEngine

    if not isinstance(settings, Settings):
        raise InputError("settings must be those of one curve, from linksim.make_settings or a config's `curves`")
    require_range("snr_db", snr_db, -SNR_LIMIT_DB, SNR_LIMIT_DB)
    settings = settings.model_copy(update={"estimator": f"{CUSTOM_PREFIX}training"})
    plan = make_plan(settings)
    if not isinstance(plan, Plan):
        raise InputError(f"link.channel = {settings.channel!r}: your own estimator runs only on the uplink's data")
    most_blocks = _MOST_VALUES // (plan.antennas * len(plan.layout.tick) * settings.subcarriers)
    seed = whole_number("seed", seed, 0)
    blocks = whole_number("blocks", blocks, 1, most_blocks)
    stream = StreamId(curve_key(settings), rounded_snr_db(snr_db), "training", "", seed)
    trial = Trial(plan, snr_db, stream_key(stream), blocks)
    pilots, channel = TensorFlowEngine().pilots_and_channel(trial)
    return TrainingData(pilots, channel, trial.noise_power, PilotGrid.of(plan))
