import pytest
from hypothesis import settings

from linksim.engines import ENGINES, EngineChoice, open_engine

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")

# What --quick leaves out, by how a test's name starts: engines, GPUs, clusters, statistical runs and slow processes.
SLOW = (
    "tests/campaign/",
    "tests/engines/",
    "tests/gpu/",
    "tests/studies/",
    "tests/store/test_fuzz.py",
    "tests/cli/test_commands.py::test_bad_input",
    "tests/cli/test_commands.py::test_sweep_hints",
    "tests/cli/test_mishaps.py",
    "tests/harq/test_rates.py::test_goodput_takes_soft_combining",
)
KEPT = "symbols_equal_phy[cpu"  # the engine against the standard
# What only --thorough runs: the longest tests, without which a slow machine stays under 15 minutes.
THOROUGH = (
    "test_memory_is_bounded_at_the_largest_size",
    "test_the_keras_example",
    "test_a_narrower_vector",
    "test_a_damaged_cache",
    "test_every_logical_device",
    "test_reference_counts[tensorflow",
    "test_no_numerical_breakdown[tensorflow",
    "test_shortcuts_agree_with_the_literal_chain[tensorflow-s",
    *(
        f"test_shortcuts_agree_with_the_literal_downlink[tensorflow-{case}"
        for case in ("npdsch flat", "npdsch held", "npdcch", "pdsch hopping", "mpdcch distributed", "npusch-ack")
    ),
    "test_the_tracker_removes_a_large_offset[tensorflow",
    "test_a_first_sweep_compiles_only",
    "test_a_sweep_shares_its_compilations",
    "test_the_gpu_decoder_gives_the_same_counts",
    "test_tensorflow_says_why_it_sees_no_gpu",
    "test_average_written_again_agrees_with_ours",
    "test_time_domain_agrees_with_the_grid_within_a_tenth_of_a_db",
    "test_a_cluster_that_loses_a_worker",
    "test_a_cluster_mixes_gpus_and_cores",
    "test_a_sweep_on_gpus_alone",
    "test_auto_goes_on_without_a_bad_gpu_and_cuda_stops[--capability",
    "test_auto_goes_on_without_a_bad_gpu_and_cuda_stops[--driver-version",
    "test_auto_goes_on_without_a_bad_gpu_and_cuda_stops[--out-of-memory",
    "test_auto_outlives_a_gpu",
    "test_it_gets_the_whole_campaign_under_its_own_name",
    "test_training_pilots",
    "test_engines_agree_on_selective_fading",
    "test_decoder_lies_within_a_tenth_of_a_db_of_aff3ct[tensorflow",
    "test_uncoded_mrc_matches_the_closed_form[tensorflow",
    "test_neighbouring_seeds",
    "test_a_hang_up_saves",
    "test_a_slow_fade_loses_blocks",
    "test_a_pass_never_delivers_less",
    "test_we_need_less_than_3gpp_allows_but_not_far_less[mode A",
    "test_we_need_less_than_3gpp_allows_but_not_far_less[16 rep",
    "test_the_example_notebook",
    "test_the_tutorial_runs",
    "test_a_wheel",
    "test_one_transmission_has_the_sweeps_bler_and_its_intervals",
    "test_signals_lose_little",
    "test_goodput_needs_no_memory",
    "test_importance_sampling_saves_100_times_near_1e_5_with_honest_intervals[average",
)


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Leave out the slow tests.")
    parser.addoption("--thorough", action="store_true", help="Add the slowest tests.")


def pytest_collection_modifyitems(config, items):
    def is_left_out(item):
        if item.name.startswith(THOROUGH):
            return not config.getoption("--thorough")
        return config.getoption("--quick") and item.nodeid.startswith(SLOW) and KEPT not in item.name

    config.hook.pytest_deselected(items=list(filter(is_left_out, items)))
    items[:] = [item for item in items if not is_left_out(item)]


@pytest.fixture(params=ENGINES)
def engine(request):
    return open_engine(EngineChoice(request.param, "cpu"))


@pytest.fixture
def cpu():
    return open_engine(EngineChoice("cpu"))
