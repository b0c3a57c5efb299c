"""The transmitter against the specifications' own definitions and examples."""

import binascii

import numpy as np
import pytest
from scipy.linalg import hadamard

from linksim import phy
from linksim.errors import InputError
from linksim.phy.npusch import NpuschFormat
from linksim.phy.pusch import repetition_pattern
from linksim.phy.transport_block import npusch_mcs_table, pusch_mcs_table
from linksim.phy.turbo import qpp_parameters
from tests.support import random_bits


@pytest.mark.parametrize(
    ("kind", "check"), [("24A", 0xCDE703), ("24B", 0x23EF52), ("16", binascii.crc_hqx(b"123456789", 0))]
)
def test_crc_gives_the_catalogued_check_value(kind, check):
    parity = phy.crc_attach(np.unpackbits(np.frombuffer(b"123456789", np.uint8)), kind)[72:]
    assert int("".join(map(str, parity)), 2) == check


def test_turbo_parity_obeys_the_transfer_function():
    block = random_bits(528)
    streams = phy.turbo_encode(block)
    for source, parity in [(block, streams[1]), (block[phy.qpp_interleaver(528)], streams[2])]:
        times_feedback = np.convolve(parity[:528], [1, 0, 1, 1])[:528] % 2
        np.testing.assert_array_equal(times_feedback, np.convolve(source, [1, 1, 0, 1])[:528] % 2)


def test_every_interleaver_is_a_permutation():
    assert len(qpp_parameters()) == 188
    for size in qpp_parameters():
        assert len(set(phy.qpp_interleaver(size))) == size


def test_gold_sequence_follows_the_recursion():
    x1, x2 = [1] + [0] * 30, [(123456789 >> i) & 1 for i in range(31)]
    for n in range(1800):
        x1.append(x1[n + 3] ^ x1[n])
        x2.append(x2[n + 3] ^ x2[n + 2] ^ x2[n + 1] ^ x2[n])
    np.testing.assert_array_equal(phy.gold_sequence(123456789, 200), np.bitwise_xor(x1, x2)[1600:1800])


@pytest.mark.parametrize("rv", range(4))
def test_one_turn_of_the_circular_buffer_sends_each_bit_once(rv):
    assert sorted(phy.rate_match(np.arange(516).reshape(3, -1), 516, rv)) == list(range(516))


def test_mode_b_holds_rv_and_scrambling_over_aligned_blocks():
    rvs, subframes = repetition_pattern(12, rv_period=4, first_subframe=6)
    assert rvs.tolist() == [0, 0, 2, 2, 2, 2, 3, 3, 3, 3, 1, 1]
    assert subframes.tolist() == [4, 4, 8, 8, 8, 8, 2, 2, 2, 2, 6, 6]


def test_mode_a_repetitions_are_ordinary_subframes():
    block = random_bits(144)
    subframes = [phy.pusch_grid(block, rv=[0, 2, 3, 1][n % 4], subframe=n % 10, rnti=9) for n in range(12)]
    np.testing.assert_allclose(phy.pusch_transmission(block, repetitions=12, rnti=9), np.vstack(subframes))


def test_npusch_sends_each_piece_four_times_then_changes_rv():
    shape = NpuschFormat(tones=12, spacing_khz=15, resource_units=2, repetitions=8)
    passes, slots = shape.slot_pattern()
    assert "".join("ab"[slot // 2] for slot in slots[::2]) == "aaaabbbb" * 2
    rvs, seeds = shape.pass_pattern(first_subframe=4, rv_index=0, rnti=1, cell_id=5)
    assert rvs[passes[::2]].tolist() == [0] * 8 + [2] * 8
    assert seeds.tolist() == [2**14 + 4 * 2**9 + 5, 2**14 + 2**13 + 2 * 2**9 + 5]


def test_a_twelve_tone_unit_carries_the_same_data_as_a_pusch_subframe():
    block = random_bits(136)
    difference = phy.npusch_grid(block, rnti=7, cell_id=3) - phy.pusch_grid(block, rnti=7, cell_id=3)
    assert np.abs(np.delete(difference, [3, 10], axis=0)).max() < 1e-12


@pytest.mark.parametrize(
    ("tones", "spacing_khz", "units", "ms"), [(1, 3.75, 2, 64), (1, 15, 2, 16), (3, 15, 1, 4), (6, 15, 1, 2)]
)
def test_npusch_durations_match_the_reference_channels(tones, spacing_khz, units, ms):
    assert NpuschFormat(tones, spacing_khz, units, 1).duration_ms == ms


def test_npusch_pauses_40_ms_after_every_256_ms():
    shape = NpuschFormat(1, 3.75, 2, 16)
    assert shape.duration_ms == 1024 + 3 * 40
    assert shape.slot_starts_ms()[127:129].tolist() == [254, 296]


def test_single_tone_dmrs_uses_the_hadamard_row_of_the_cell():
    ratio = phy.npusch_dmrs(1, 32, cell_id=21) / phy.npusch_dmrs(1, 32, cell_id=0)
    np.testing.assert_allclose(ratio[:, 0], np.tile(hadamard(16)[5], 2))


@pytest.mark.parametrize(("modulation", "points"), [("bpsk", 2), ("qpsk", 4)])
def test_single_tone_constellation_alternates(modulation, points):
    grid = phy.npusch_grid(random_bits(32), tones=1, spacing_khz=3.75, modulation=modulation)[:, 0]
    carried = np.exp(1j * np.pi * np.arange(len(grid)) * (8192 + 256) / 8192)
    power = (grid / carried) ** points
    np.testing.assert_allclose(power[1:], -power[:-1], atol=1e-9)


def test_mcs_tables():
    assert pusch_mcs_table("A", 1)[10] == (144, "qpsk")
    assert pusch_mcs_table("A", 6)[15] == (1736, "16qam")
    assert [pusch_mcs_table("B", 1)[mcs][0] for mcs in (2, 10)] == [144, 504]
    assert pusch_mcs_table("B", 2)[10][0] == 1032
    assert npusch_mcs_table(12, 3)[10] == (504, "qpsk")
    assert [npusch_mcs_table(1, 1)[mcs] for mcs in (1, 2)] == [(32, "bpsk"), (24, "qpsk")]


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="512 and 528"):
        phy.turbo_encode(random_bits(520))
    with pytest.raises(InputError, match="0 and 1"):
        phy.crc_attach([0, 2])
