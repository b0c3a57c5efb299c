"""What the GPU path relies on, checked under XLA on the CPU; and the Sionna blocks."""

import re
import runpy
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import linksim
from linksim import phy
from linksim.config import make_settings
from linksim.engines import ENGINES
from linksim.errors import InputError
from linksim.reference.chain import block_errors
from tests.engines.test_cpu import PHILOX_ANSWERS
from tests.support import ROOT, assert_mean, assert_same_rate, random_bits, trial_of

pytestmark = pytest.mark.slow

ours = pytest.importorskip("linksim.engines.tensorflow")
TRIAL = trial_of(-2, 256, tbs=144, repetitions=2)


@pytest.fixture
def tf():
    import tensorflow

    return tensorflow


@pytest.mark.parametrize(("counter", "key", "expected"), PHILOX_ANSWERS)
def test_philox_known_answers(tf, counter, key, expected):
    from linksim.engines.tensorflow.random import philox

    words = philox(tf.unstack(tf.constant(counter, tf.uint32)), tf.constant(key, tf.uint32))
    assert [int(word) for word in words] == expected


@pytest.mark.thorough
def test_a_sweep_shares_its_compilations():
    from linksim.engines.tensorflow import programs

    def traces():
        compiled = (programs.start_blocks, programs.add_transmission, programs.decode_and_compare)
        return np.array([program.experimental_get_tracing_count() for program in compiled])

    engine = ours.TensorFlowEngine()
    engine.run(TRIAL)
    before = traces()
    engine.run(replace(TRIAL, snr_db=5, key=(9, 9), first_block=999, importance=True))
    engine.run(trial_of(0, 100, tbs=144, repetitions=2, cell_id=5, max_cfo_hz=10, max_transmissions=1))
    assert (traces() == before).all()
    engine.run(trial_of(0, 100, tbs=144, repetitions=3))
    assert (traces() - before).tolist() == [0, 1, 0]


@pytest.mark.thorough
def test_the_gpu_decoder_gives_the_same_counts_and_never_asks_the_host(tf):
    from linksim.engines.tensorflow import decoder, programs

    unrolled = ours.TensorFlowEngine()
    unrolled.unroll = decoder.GPU_UNROLL
    assert unrolled.run(TRIAL) == ours.TensorFlowEngine().run(TRIAL)
    soft = tf.zeros([516, 128])
    arguments = (decoder.make_code_tables(TRIAL.plan.code), soft, soft, 8, decoder.GPU_UNROLL)
    program = programs.decode_and_compare.experimental_get_compiler_ir(*arguments)(stage="optimized_hlo")
    loops = re.findall(r" while\(.*", program)
    assert len(loops) == 3
    assert all("known_trip_count" in loop for loop in loops)


def test_running_out_of_memory_backs_off_to_the_same_counts(tf, monkeypatch, caplog):
    from linksim.engines.tensorflow import programs

    expected, start_blocks = ours.TensorFlowEngine().run(TRIAL), programs.start_blocks

    def small_device(code, stream):
        if stream.blocks.shape[0] > 32:
            raise tf.errors.ResourceExhaustedError(None, None, "out of memory")
        return start_blocks(code, stream)

    monkeypatch.setattr(programs, "start_blocks", small_device)
    engine = ours.TensorFlowEngine()
    assert engine.run(TRIAL) == expected
    assert "32 blocks at a time" in caplog.text
    assert engine.natural_blocks(TRIAL.plan) == 128


def test_a_shortage_binds_one_plan_on_one_device_for_a_while(monkeypatch):
    from linksim.engines.tensorflow import memory

    shortages, other = memory.Shortages(), trial_of(0, 1).plan
    shortages.record(TRIAL.plan, "GPU:0", 1024)
    asked = [(TRIAL.plan, "GPU:0"), (TRIAL.plan, "GPU:1"), (other, "GPU:0")]
    assert [shortages.limit(*each, 4096) for each in asked] == [512, 4096, 4096]
    monkeypatch.setattr(memory.time, "monotonic", lambda: float("inf"))
    assert shortages.limit(*asked[0], 4096) == 4096
    assert memory.batch_size(other, memory.GPU_BUDGET_GB, memory.GPU_BATCH) == 32768


def test_no_sum_becomes_a_scatter(tf):
    """On a GPU a scatter adds by atomics, in any order."""
    from linksim.engines.tensorflow import programs, tables
    from linksim.engines.tensorflow.random import Stream

    trial = trial_of(0, 4, tbs=16, repetitions=8, cfo_correction=True, cfo_window_subframes=3)
    stream, words = (
        Stream(tf.zeros([2], tf.uint32), tf.zeros([4], tf.int64), tf.zeros([], tf.uint32)),
        tf.ones([132, 4]),
    )
    arrays = tables.make_tables(trial.plan)[0], tables.make_conditions(trial.plan, 1.0, trial.tilt())
    receive = programs.add_transmission.experimental_get_compiler_ir
    dematch = tf.function(ours.LTERateDematcher(ours.LTERateMatcher(40, 300)), jit_compile=True, autograph=False)
    for program in (
        receive(tables.structure_of(trial.plan), *arrays, stream, words, words, None),
        dematch.experimental_get_compiler_ir(tf.ones([2, 300])),
    ):
        assert " gather(" in program(stage="hlo")
        assert " scatter(" not in program(stage="hlo")


def test_a_missing_toolkit_is_one_line(tf, monkeypatch):
    def fail(*_):
        raise tf.errors.InternalError(None, None, "Graph execution error:\n\nlibdevice not found at ./libdevice.10.bc")

    monkeypatch.setattr("linksim.engines.tensorflow.programs.start_blocks", fail)
    with pytest.raises(linksim.RunError, match=r"^XLA cannot compile .* libdevice; install .* `gpu` extra.*driver$"):
        ours.TensorFlowEngine().run(TRIAL)


def test_the_decoder_block_unrolls_for_its_device(tf, monkeypatch):
    from linksim.engines.tensorflow import blocks, decoder, devices

    with tf.Graph().as_default():
        for name in ("CPU", "GPU"):
            with tf.device(f"/{name}:0"):
                assert devices.current_device_is_gpu() == (name == "GPU")
    unrolls, block = [], ours.LTETurboDecoder(40)
    monkeypatch.setattr(blocks, "turbo_decode", lambda _, soft, *given: unrolls.append(given[1]) or [soft[:40]])
    block(tf.ones([2, 132]))
    monkeypatch.setattr(blocks, "current_device_is_gpu", lambda: True)
    block(tf.ones([2, 132]))
    assert unrolls == [decoder.CPU_UNROLL, decoder.GPU_UNROLL]


@pytest.mark.thorough
def test_every_logical_device_gets_work():
    program = """
import tensorflow as tf
from concurrent.futures import ThreadPoolExecutor
cpu = tf.config.list_physical_devices("CPU")[0]
tf.config.set_logical_device_configuration(cpu, [tf.config.LogicalDeviceConfiguration()] * 2)
from linksim.engines.tensorflow import TensorFlowEngine, programs
from tests.support import trial_of
decode, seen = programs.decode_and_compare, set()
def watched(code, soft, *rest):
    result = decode(code, soft, *rest)
    seen.add((code.checks.device[-5:], soft.device[-5:], result.device[-5:]))
    return result
programs.decode_and_compare = watched
trials = [trial_of(-2, 128, tbs=16, repetitions=1, estimator="ideal")] * 4
print(len(set(ThreadPoolExecutor(2).map(TensorFlowEngine().run, trials))), sorted(seen))
"""
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True)
    assert printed.strip() == f"1 {[('CPU:0',) * 3, ('CPU:1',) * 3]}"


def test_coding_blocks_equal_phy_and_decode():
    bits = random_bits(2, 3, 168)
    codewords = ours.LTETurboEncoder(168)(bits.astype(np.float32))
    np.testing.assert_array_equal(codewords[1, 2], phy.turbo_encode(bits[1, 2]).ravel())
    matcher = ours.LTERateMatcher(168, 600, rv=2)
    sent = matcher(codewords)
    np.testing.assert_array_equal(sent[0, 1], phy.rate_match(phy.turbo_encode(bits[0, 1]), 600, 2))
    llrs = 2 * sent.numpy() - 1 + 0.7 * np.random.default_rng(0).standard_normal(sent.shape)
    np.testing.assert_array_equal(ours.LTETurboDecoder(168)(ours.LTERateDematcher(matcher)(llrs)), bits)
    with pytest.raises(InputError, match="nearest"):
        ours.LTETurboEncoder(170)


def test_transform_precoder_equals_phy():
    symbols = phy.modulate(random_bits(96), "qpsk")
    precoded = ours.TransformPrecoder(24)(symbols)
    np.testing.assert_allclose(precoded, phy.transform_precode(symbols, 24).ravel(), atol=1e-5)
    np.testing.assert_allclose(ours.TransformPrecoder(24, inverse=True)(precoded), symbols, atol=1e-5)


def test_channel_model_has_the_profile_and_j0():
    from sionna.phy import config

    config.seed = 1
    gains, delays = ours.NTNTDL("ntn-tdl-a", delay_spread_ns=100, doppler_hz=50)(4000, 10, 1000)
    gains = gains.numpy()[:, 0, 0, 0, 0]
    np.testing.assert_allclose(delays[0, 0, 0], [0, 108.11e-9, 284.16e-9], rtol=1e-5)
    assert_mean(np.abs(gains[..., 0]) ** 2, 10 ** np.array([0, -0.4675, -0.6482]) / 1.5656)
    assert_mean((gains * gains[..., :1].conj()).sum(axis=1).real, special.j0(2 * np.pi * 0.05 * np.arange(10)))


def test_waveform_follows_the_baseband_equation():
    grid = phy.pusch_grid(random_bits(144))[:7]
    symbols = [
        np.exp(2j * np.pi * np.outer(np.arange(-prefix, 128), np.arange(-6, 6) + 0.5) / 128) @ values
        for prefix, values in zip([10] + [9] * 6, grid)
    ]  # TS 36.211 5.6
    samples = ours.SCFDMAModulator(12)(grid)
    np.testing.assert_allclose(samples, np.concatenate(symbols) / np.sqrt(128), atol=1e-5)
    np.testing.assert_allclose(ours.SCFDMADemodulator(12)(samples), grid, atol=1e-5)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("snr_db", "blocks", "keys"),
    [
        (-3, 1200, {"tbs": 144, "repetitions": 4}),
        (0, 1000, {"tbs": 144, "repetitions": 1, "profile": "eva", "prbs": 2}),
    ],
)
def test_time_domain_agrees_with_the_grid_within_a_tenth_of_a_db(snr_db, blocks, keys):
    errors = block_errors(make_settings(**keys), snr_db + np.array([-0.1, 0, 0.1]), blocks, 1, time_domain=True)
    worse, _, better = errors["grid"].sum(axis=1)
    assert better < errors["time"][1].sum() < worse


def test_time_domain_shows_the_interference_that_the_grid_model_warns_of():
    keys = {"profile": "awgn", "estimator": "ideal", "modulation": "16qam", "max_cfo_hz": 0, "cfo_hz": 4000}
    settings = make_settings(tbs=408, repetitions=1, **keys)
    errors = block_errors(settings, [20], 50, 1, time_domain=True)
    assert (errors["grid"].sum(), errors["time"].sum()) == (0, 50)


def test_the_sionna_example_agrees_with_the_engine(cpu, capsys):
    runpy.run_path(str(ROOT / "examples/sionna_model.py"), run_name="__main__")
    counts = cpu.run(trial_of(-2, 20_000, tbs=144, repetitions=4, estimator="ideal"))
    assert_same_rate(round(2000 * float(capsys.readouterr().out.split()[1])), 2000, counts.errors, counts.blocks)


def test_a_weighted_threshold_search_agrees_between_the_engines():
    config = {"link": {"tbs": 144, "repetitions": 2}, "sweep": {"method": "importance"}}
    found = [linksim.threshold(config, target_bler=1e-3, precision_db=0.5, engine=name)[0] for name in ENGINES]
    deviation_db = np.hypot(*(row["required_snr_high_db"] - row["required_snr_db"] for row in found)) / 1.96
    assert abs(found[0]["required_snr_db"] - found[1]["required_snr_db"]) < 3.3 * deviation_db
