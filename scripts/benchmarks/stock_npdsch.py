"""The NPDSCH as a Sionna user would write it, with the advantages of `stock_sionna`, and against ours.

Sionna's convolutional code cannot bite its tail, so this one is terminated: its decoder goes through the block once.
The tail's bits are not sent.
"""

import contextlib
import io
from collections.abc import Callable
from functools import partial

import numpy as np
import tensorflow as tf
from benchmarks.stock_sionna import ThreeTapChannel
from benchmarks.timing import Row, Run, best_rates, ratio
from sionna.phy.channel import ApplyOFDMChannel, cir_to_ofdm_channel
from sionna.phy.fec.conv import ConvEncoder, ViterbiDecoder
from sionna.phy.fec.crc import CRCEncoder
from sionna.phy.mapping import BinarySource, Demapper, Mapper

import linksim
from linksim.engines import EngineChoice, Trial, open_engine
from linksim.phy.convolutional import GENERATORS, MEMORY
from linksim.plan import ElementPlan, make_plan

CASES = {("ntn-tdl-a", "average"): -0.2, ("ntn-tdla100", "lmmse"): -0.2}  # the SNR of about 10 % BLER
LINK = {"channel": "npdsch", "tbs": 504, "repetitions": 8, "carrier": "non-anchor"}
BATCHES = (32, 128)
STOCK_BLOCKS = 256  # in one turn


def stock_chain(plan: ElementPlan, snr_db: float, batch: int) -> Callable[[], tf.Tensor]:
    """A function that simulates one batch and returns its block errors."""
    settings, mapping, size, noise_power = plan.settings, plan.mapping, plan.code.block_bits, 10 ** (-snr_db / 10)
    stream, step = np.divmod(mapping.coded_bit[0, mapping.row].ravel().astype(int) - size, size)
    positions, flips = 3 * step + stream, mapping.scrambling[0, mapping.row].ravel().astype(np.float32)
    elements, symbols = settings.physical.elements(settings), len(plan.layout.data)
    places = ((np.arange(0, symbols, 14)[:, None] + elements.symbol) * 12 + elements.subcarrier).ravel()
    encoder = ConvEncoder(gen_poly=tuple(f"{generator:07b}" for generator in GENERATORS), terminate=True)
    source, crc, decoder = BinarySource(), CRCEncoder("CRC24A"), ViterbiDecoder(encoder=encoder)
    mapper, demapper, fading = Mapper("qam", 2), Demapper("maxlog", "qam", 2), ThreeTapChannel(settings.profile, 1)
    frequencies_hz, apply_channel = tf.constant(plan.layout.subcarrier_hz, tf.float32), ApplyOFDMChannel()

    @tf.function(jit_compile=True)
    def run() -> tf.Tensor:
        bits = crc(source([batch, settings.tbs]))
        sent = mapper(tf.abs(tf.gather(encoder(bits), positions, axis=1) - flips))
        grid_responses = cir_to_ofdm_channel(frequencies_hz, *fading(batch, symbols, 14e3))
        responses = tf.gather(tf.reshape(grid_responses, [batch, 1, 1, 1, 1, 1, -1]), places, axis=-1)
        received = tf.reshape(apply_channel(sent[:, None, None, None], responses, noise_power), [batch, -1])
        responses = tf.reshape(responses, [batch, -1])
        llrs = demapper(received / responses, noise_power / tf.abs(responses) ** 2)
        soft = tf.math.unsorted_segment_sum(tf.transpose(llrs * (1 - 2 * flips)), positions, 3 * (size + MEMORY))
        return tf.reduce_sum(tf.reduce_max(tf.abs(decoder(tf.transpose(soft)) - bits), axis=1))

    return run


def chains() -> list[Row]:
    engine, rows = open_engine(EngineChoice("cpu")), []
    for (profile, estimator), snr_db in CASES.items():
        plan = make_plan(linksim.make_settings(**LINK, profile=profile, estimator=estimator))
        trial, errors = Trial(plan, snr_db, (1, 2), 16384), list[float]()

        def run_stock(chain: Callable[[], tf.Tensor], batch: int, errors: list[float] = errors) -> int:
            errors += [float(chain()) / batch for _ in range(STOCK_BLOCKS // batch)]
            return STOCK_BLOCKS

        rivals: dict[object, Run] = {"cpu": lambda trial=trial: engine.run(trial).blocks}
        with contextlib.redirect_stdout(io.StringIO()):
            rivals |= {batch: partial(run_stock, stock_chain(plan, snr_db, batch), batch) for batch in BATCHES}
            rates = best_rates(rivals, rounds=4)
        batch = max(BATCHES, key=rates.get)
        measure = f"cpu / stock Sionna, NPDSCH, 504 bits x 8, {profile}, {estimator}"
        blers = {"our_bler": engine.run(trial).bler, "their_bler": float(np.mean(errors)), "their_batch": batch}
        rows.append(ratio(measure, rates["cpu"], rates[batch], 100) | blers)
    return rows
