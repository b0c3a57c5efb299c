import pytest
from hypothesis import settings

from linksim.engines import ENGINES, EngineChoice, open_engine

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")


@pytest.fixture(params=ENGINES)
def engine(request):
    return open_engine(EngineChoice(request.param, "cpu"))


@pytest.fixture
def cpu():
    return open_engine(EngineChoice("cpu"))
