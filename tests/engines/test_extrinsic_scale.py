"""`receiver.extrinsic_scale` acts in every decoder, and its two values never share a curve."""

import json
from dataclasses import replace

import numpy as np
import pytest

import linksim
from linksim.config import make_settings
from linksim.config.identity import curve_key
from linksim.reference.chain import block_errors
from tests.engines.test_stages import awgn_words
from tests.support import assert_same_rate, blocks_for, csv_rows, plan_of, run_cli, shared_file, trial_of

SCALES = (0.75, 1)
AWGN = {"tbs": 144, "repetitions": 2, "profile": "awgn", "max_cfo_hz": 0, "antennas": 1, "estimator": "ideal"}
# Each turbo-coded channel, at an SNR where the default decoder loses about a sixth of the blocks.
CHANNELS = {
    "pusch": (-1.4, AWGN),
    "npusch": (-4.5, AWGN | {"channel": "npusch", "resource_units": 2}),
    "pdsch": (-1.3, AWGN | {"channel": "pdsch", "prbs": 1}),
}
SMALL = {"link": {"tbs": 144, "repetitions": 2}, "sweep": {"snr_db": [-4, 0, 4], "min_errors": 50}}


def errors(engine, extrinsic_scale, ebn0_db, blocks):
    """Count the blocks of 168 bits that fail. The noise is always the same, so that comparisons are sharp."""
    plan = plan_of(tbs=144, extrinsic_scale=extrinsic_scale)
    return engine.decode(plan, *awgn_words(168, ebn0_db, blocks)).is_wrong.sum()


@pytest.mark.slow
@pytest.mark.parametrize("channel", CHANNELS)
def test_unscaled_decoding_loses_more_blocks_and_the_engines_agree(cpu, channel):
    from linksim.engines.tensorflow import TensorFlowEngine

    (snr_db, keys), tensorflow = CHANNELS[channel], TensorFlowEngine()
    trials = [trial_of(snr_db, 3000, extrinsic_scale=scale, **keys) for scale in SCALES]
    for engine in (cpu, tensorflow):
        scaled, unscaled = (engine.run(trial) for trial in trials)  # with one key, and so the same noise
        assert unscaled.errors > 1.15 * scaled.errors > 300
    on_cores = cpu.run(replace(trials[1], blocks=30_000))
    assert_same_rate(on_cores.errors, on_cores.blocks, unscaled.errors, unscaled.blocks)


@pytest.mark.slow
@pytest.mark.parametrize("channel", CHANNELS)
def test_the_reference_chain_follows_the_scale(cpu, channel):
    snr_db, keys = CHANNELS[channel]
    scaled, unscaled = (
        block_errors(make_settings(extrinsic_scale=scale, **keys), [snr_db], 2000, seed=1)["grid"].sum()
        for scale in SCALES
    )
    assert unscaled > 1.15 * scaled
    on_cores = cpu.run(trial_of(snr_db, 30_000, extrinsic_scale=1, **keys))
    assert_same_rate(on_cores.errors, on_cores.blocks, unscaled, 2000)


@pytest.mark.slow
def test_unscaled_fixed_point_is_within_a_twentieth_of_a_db_of_float(cpu):
    from linksim.engines.tensorflow import TensorFlowEngine

    assert errors(cpu, 1, 1.05, 6000) < errors(TensorFlowEngine(), 1, 1.0, 6000) < errors(cpu, 1, 0.95, 6000)


@pytest.mark.slow
def test_unscaled_decoding_lies_within_a_tenth_of_a_db_of_aff3ct(engine):
    rows = [row for row in csv_rows(shared_file("vectors/turbo_awgn_fer.csv")) if row["curve"] == "K168_maxlog"]
    snrs_db, surprises = [float(row["ebn0_db"]) for row in rows], [-np.log(float(row["fer"])) for row in rows]
    blocks = blocks_for(engine, 20_000, 6000)
    for ebn0_db in (1.0, 1.5):
        equivalent_db = np.interp(-np.log(errors(engine, 1, ebn0_db, blocks) / blocks), surprises, snrs_db)
        assert equivalent_db == pytest.approx(ebn0_db, abs=0.1)


@pytest.mark.slow
def test_tensorflows_gpu_decoder_and_its_sionna_block_follow_the_scale():
    from linksim.engines.tensorflow import LTETurboDecoder, TensorFlowEngine, decoder
    from linksim.phy.turbo import stream_positions

    engine, unrolled = TensorFlowEngine(), TensorFlowEngine()
    unrolled.unroll = decoder.GPU_UNROLL
    expected = errors(engine, 1, 1.0, 256)
    assert errors(unrolled, 1, 1.0, 256) == expected > errors(unrolled, 0.75, 1.0, 256)
    soft, sent = awgn_words(168, 1.0, 256)
    decided = LTETurboDecoder(168, extrinsic_scale=1)(-soft[:, stream_positions(168).ravel()])
    assert (decided.numpy() != sent).any(axis=1).sum() == expected
    with pytest.raises(linksim.InputError, match=r"extrinsic_scale = 0.7: must be 0.75 or 1"):
        LTETurboDecoder(168, extrinsic_scale=0.7)


@pytest.mark.slow
@pytest.mark.parametrize("scale", SCALES)
def test_extrinsic_values_keep_to_the_limit_that_16_bit_metrics_need(scale):
    from linksim.engines.cpu import stages
    from linksim.engines.cpu.compiler import LANES
    from linksim.engines.cpu.decoder import make_decoder
    from linksim.engines.cpu.engine import blank_outcomes
    from linksim.kernels.primitives.cpu_arrays import vectors
    from linksim.kernels.primitives.vectors import REAL

    code = plan_of(tbs=144, iterations=30, extrinsic_scale=scale).code
    soft_bits, sent = awgn_words(168, 20, LANES)
    decoder, soft, outcomes = make_decoder(code), vectors(REAL, 1, code.coded_bits), blank_outcomes(1, 1)
    soft.lanes[:] = stages.to_groups(soft_bits)
    stages.decode_groups(decoder, code, soft, stages.to_masks(sent), outcomes)
    assert not outcomes.is_wrong.any()
    assert np.abs(decoder.fresh.state.lanes[code.coded_bits :]).max() == 1023


def test_the_default_keeps_its_curve_and_1_has_its_own():
    assert curve_key(make_settings(extrinsic_scale=0.75)) == curve_key(make_settings())
    (unscaled,) = {curve_key(make_settings(extrinsic_scale=value)) for value in (1, 1.0, "1", np.float32(1))}
    assert unscaled != curve_key(make_settings())


@pytest.mark.parametrize("value", [0, 0.5, 0.7, 2, -1, True, "none", float("nan")])
def test_other_values_are_refused(value):
    with pytest.raises(linksim.InputError, match=r"receiver.extrinsic_scale = .*: must be 0.75 or 1$"):
        make_settings(extrinsic_scale=value)


@pytest.mark.parametrize("channel", ["npdsch", "npdcch", "mpdcch", "pucch", "npusch-ack"])
def test_a_channel_without_the_turbo_code_ignores_the_scale_and_says_so(channel, caplog):
    config = {"link": {"channel": channel}}
    assert linksim.load_config(config, "receiver.extrinsic_scale=[0.75, 1]") == linksim.load_config(config)
    assert "receiver.extrinsic_scale has no effect without the turbo code" in caplog.text


@pytest.mark.slow
def test_the_scales_stay_apart_through_resuming_merging_and_exporting(tmp_path):
    def sweep(name, *overrides):
        return linksim.sweep(SMALL, tmp_path / name, overrides=overrides, engine="cpu")

    both = sweep("both.h5", "receiver.extrinsic_scale=[0.75, 1]")
    scaled, unscaled = sweep("scaled.h5"), sweep("unscaled.h5", "receiver.extrinsic_scale=1")
    assert both.where(extrinsic_scale=0.75).rows() == scaled.rows()
    assert both.where(extrinsic_scale=1).rows() == unscaled.rows()
    assert linksim.merge([tmp_path / "scaled.h5", tmp_path / "unscaled.h5"], tmp_path / "all.h5").rows() == both.rows()
    assert sweep("scaled.h5", "receiver.extrinsic_scale=[0.75, 1]").rows() == both.rows()
    assert [curve.extrinsic_scale for curve in linksim.load_config(tmp_path / "both.h5").curves] == [0.75, 1]

    linksim.export(both, tmp_path / "both.csv")
    for name in ("both.h5", "both.csv"):
        assert [row["extrinsic_scale"] for row in linksim.lut(tmp_path / name)] == [0.75, 1]
        (row,) = json.loads(run_cli("lut", tmp_path / name, "--where", "extrinsic_scale=1", "--json").stdout)
        assert row["required_snr_db"] == linksim.lut(unscaled)[0]["required_snr_db"]
