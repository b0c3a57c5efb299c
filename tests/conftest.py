import pytest
from hypothesis import settings

from linksim.engines import ENGINES, EngineChoice, open_engine

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Leave out the tests marked slow.")
    parser.addoption("--thorough", action="store_true", help="Add the tests marked thorough.")


def pytest_collection_modifyitems(config, items):
    def is_left_out(item):
        if item.get_closest_marker("thorough"):
            return not config.getoption("--thorough")
        return config.getoption("--quick") and item.get_closest_marker("slow") is not None

    config.hook.pytest_deselected(items=list(filter(is_left_out, items)))
    items[:] = [item for item in items if not is_left_out(item)]


@pytest.fixture(
    params=[pytest.param(name, marks=pytest.mark.thorough if name == "tensorflow" else ()) for name in ENGINES]
)
def engine(request):
    """Each engine that runs on the cores. TensorFlow compiles for many seconds in each test."""
    return open_engine(EngineChoice(request.param, "cpu"))


@pytest.fixture
def cpu():
    return open_engine(EngineChoice("cpu"))
