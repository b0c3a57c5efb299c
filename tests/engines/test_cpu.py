"""The kernels' generators and arithmetic, and the CPU engine's vector widths and cache."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from scipy import stats

from linksim.engines.cpu.compiler import LANES
from linksim.kernels import arithmetic, dft, random
from linksim.kernels.primitives.cpu_arrays import vectors
from linksim.kernels.primitives.vectors import COMPLEX, REAL, WORD
from tests.support import ROOT, SIGNIFICANCE, assert_rate, trial_of

pytestmark = pytest.mark.slow

# Random123's known answers for Philox4x32-10: counter, key, output.
PHILOX_ANSWERS = [
    ([0] * 4, [0, 0], [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
    (
        [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
        [0xA4093822, 0x299F31D0],
        [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
    ),
]


@numba.njit
def philox(words, key_low, key_high):
    words[0], words[1], words[2], words[3] = random.philox(words[0], words[1], words[2], words[3], key_low, key_high)


@numba.njit
def fill_normals(out, key, first_block):
    random.fill_normals(out, random.Stream(key, 0, first_block, 0), np.int64(0), np.int64(0))


@numba.njit
def log_and_phasor(values, phases, phasors):
    for n in range(len(values)):
        values[n], phasors[n] = arithmetic.log(values[n]), arithmetic.phasor(phases[n])


@numba.njit
def xoshiro(words):
    state = words[0], words[1], words[2], words[3]
    for n in range(len(words)):
        words[n], state = random.xoshiro(state)


@numba.njit
def transform(tables, values, out, scratch):
    dft.transform(tables, values, out, scratch)


def normals(count, key=1, first_block=0):
    out = vectors(COMPLEX, count)
    fill_normals(out, key, first_block)
    return out.lanes.reshape(-1, LANES) * np.float32(np.sqrt(2))


@pytest.mark.parametrize(("counter", "key", "expected"), PHILOX_ANSWERS)
def test_philox_known_answers(counter, key, expected):
    words = vectors(WORD, 4)
    words.lanes[:] = np.array(counter)[:, None]
    philox(words, *key)
    assert (expected == words.lanes.T).all()


def test_xoshiro_known_answers():
    """Those of its authors' xoshiro128plus.c, from the state 1, 2, 3, 4."""
    words = vectors(WORD, 8)
    words.lanes[:4] = np.arange(1, 5)[:, None]
    xoshiro(words)
    assert (words.lanes.T == [5, 12295, 25178119, 27286542, 39879690, 1140358681, 3276312097, 4110231701]).all()


@pytest.mark.parametrize("size", [1, 3, 6, 12, 24, 36, 48, 60, 72])
def test_the_dft_equals_numpys(size):
    values, out = vectors(COMPLEX, size), vectors(COMPLEX, size)
    values.lanes[:] = np.random.default_rng(size).standard_normal(values.lanes.shape)
    for sign, expected in ((-1, np.fft.fft), (1, lambda x, axis: size * np.fft.ifft(x, axis=axis))):
        transform(dft.make_dft(size, sign), values, out, vectors(COMPLEX, size))
        np.testing.assert_allclose(out.to_complex(), expected(values.to_complex(), axis=0), atol=2e-5)


def test_vector_functions_are_accurate():
    rng = np.random.default_rng(0)
    values, phases, phasors = vectors(REAL, 1000), vectors(WORD, 1000), vectors(COMPLEX, 1000)
    values.lanes[:] = inputs = np.float32(2) ** rng.uniform(-32, 0, (1000, LANES)).astype(np.float32)
    phases.lanes[:] = rng.integers(0, 2**32, (1000, LANES))
    log_and_phasor(values, phases, phasors)
    np.testing.assert_allclose(values.lanes, np.log(inputs.astype(float)), rtol=1e-6)
    np.testing.assert_allclose(phasors.to_complex(), np.exp(2j * np.pi * phases.lanes / 2**32), atol=1e-6)


def test_normal_tails_hold_to_five_sigma():
    sigmas, beyond, total = (1, 2, 3, 4, 5), np.zeros(5, int), 0
    for first_block in range(0, 1280, LANES):
        magnitudes = np.abs(normals(100_000, first_block=first_block))
        magnitudes, total = magnitudes[magnitudes > 1], total + magnitudes.size
        beyond += [np.count_nonzero(magnitudes > sigma) for sigma in sigmas]
    assert beyond[-1] > 100
    for sigma, count in zip(sigmas, beyond):
        assert_rate(count, total, 2 * stats.norm.sf(sigma))


def test_lanes_keys_and_successive_draws_are_independent():
    first = normals(50_000)
    columns = np.hstack([first, normals(50_000, key=2), np.roll(first, 1, axis=0), np.roll(first, 2, axis=0)])
    for values in (columns, columns**2):
        pairs = np.corrcoef(values.T)[np.triu_indices(columns.shape[1], 1)]
        assert np.abs(pairs).max() * np.sqrt(len(values)) < stats.norm.isf(SIGNIFICANCE / 2 / len(pairs))


@pytest.mark.thorough
def test_a_narrower_vector_gives_the_same_counts(cpu):
    trials = "[trial_of(-3, 2000), trial_of(0, 500, profile='etu', modulation='16qam', cfo_correction=True)]"
    program = (
        "from tests.support import trial_of; from linksim.engines.cpu import CpuEngine, compiler;"
        f"print(compiler.LANES, [CpuEngine().run(trial) for trial in {trials}])"
    )
    environment = os.environ | {"LINKSIM_SIMD_BITS": "128"}
    narrow = subprocess.check_output([sys.executable, "-c", program], env=environment, cwd=ROOT, text=True)
    assert narrow.strip() == f"8 {[cpu.run(trial) for trial in eval(trials, {'trial_of': trial_of})]}"


@pytest.mark.thorough
def test_a_damaged_cache_is_compiled_again(tmp_path):
    (tmp_path / "doubling.py").write_text(
        "from linksim.engines.cpu.compiler import entry_point\n"
        "@entry_point\ndef double(x): return 2 * x\n"
        "print(double(21), len(double.stats.cache_hits))"
    )

    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
        return subprocess.check_output([sys.executable, tmp_path / "doubling.py"], env=environment).split()

    assert run() == [b"42", b"0"]
    for pattern in ("*.nbi", "*.nbc"):
        for path in tmp_path.rglob(pattern):
            path.write_bytes(b"")
        assert (run(), run()) == ([b"42", b"0"], [b"42", b"1"])


def test_moved_names_import_from_where_they_were():
    from linksim.engines import simd_width
    from linksim.engines.cpu import random as former_random
    from linksim.engines.cpu import simd
    from linksim.engines.cpu import vectors as former_vectors

    assert (former_random.philox, simd.log, former_vectors.vectors) == (random.philox, arithmetic.log, vectors)
    assert simd_width.VECTOR_BITS == 16 * LANES
