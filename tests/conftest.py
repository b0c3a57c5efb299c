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
    "tests/library/test_notebooks.py::test_the_example_notebook",
    "tests/harq/test_rates.py::test_goodput_takes_soft_combining",
    "tests/test_project.py::test_the_tutorial_runs",
    "tests/test_project.py::test_a_wheel",
)
KEPT = "symbols_equal_phy[cpu"  # the engine against the standard


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Leave out the slow tests.")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--quick"):
        slow = [item for item in items if item.nodeid.startswith(SLOW) and KEPT not in item.name]
        config.hook.pytest_deselected(items=slow)
        items[:] = [item for item in items if item not in slow]


@pytest.fixture(params=ENGINES)
def engine(request):
    return open_engine(EngineChoice(request.param, "cpu"))


@pytest.fixture
def cpu():
    return open_engine(EngineChoice("cpu"))
