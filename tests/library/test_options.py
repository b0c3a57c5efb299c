"""Options are declared once, and the functions, the command line and the manual all follow."""

import ast
import inspect
import pickle
import re
import typing

import pytest
from typer.main import get_command
from typer.testing import CliRunner

import linksim
from linksim.cli.app import app
from linksim.config.settings import SHORTHANDS
from linksim.engines import ENGINES
from linksim.harq.timing import SYSTEMS
from linksim.options.declaration import declarations
from linksim.options.scheduling import PassOptions, ThroughputOptions
from linksim.options.settings import SettingKeys
from linksim.options.simulation import EngineOptions
from linksim.sky.link_budget import satellites
from linksim.sky.orbit import EARTH_ROTATION
from tests.support import ROOT
from tests.tables import PAPER_CURVES, written

FUNCTIONS = {name: value for name in linksim.__all__ if inspect.isfunction(value := getattr(linksim, name))}
SELECTING = {"load", "export", "lut", "plot"}
FUNCTION_OF_COMMAND = {"pass": "satellite_pass", "report": "scenario_report"}
ONLY_OF_COMMANDS = {"as_json", "verbose", "output", "dry_run", "time_domain", "markdown", "round_trips", "sources"}


def test_type_checkers_and_programs_see_the_same_names():
    nodes = ast.walk(ast.parse((ROOT / "linksim/__init__.py").read_text()))
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
    homes = {alias.name: node.module for node in imports for alias in node.names if alias.asname == alias.name}
    assert homes == {"phy": "linksim"} | {name: f"linksim.{module}" for name, module in linksim._HOMES.items()}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_shows_its_keywords_and_is_in_the_reference(name):
    function = FUNCTIONS[name]
    parameters = inspect.signature(function).parameters.values()
    assert any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters) == (name in SELECTING)
    assert not re.search(r"\bAny\b|Unpack|Annotated\[", str(inspect.signature(function)))
    assert function.__doc__ and pickle.loads(pickle.dumps(function)) is function
    assert f"`{name}(" in (ROOT / "docs/reference/python.md").read_text()


def test_help_gives_each_keywords_unit_and_default():
    assert inspect.signature(linksim.goodput).parameters["cycles"].default == 5000
    assert "shadow_db (dB): The margin for shadowing. Default: 3 dB." in linksim.throughput.__doc__


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("budget", {"altitude_km": 600}),
        ("lut", {"source": PAPER_CURVES}),
        ("goodput", {"curves": PAPER_CURVES, "altitude_km": 600, "cycles": 50}),
        ("throughput", {"curves": PAPER_CURVES, "altitude_km": 600, "direction": "downlink"}),
        ("make_settings", {"mcs": 3}),
    ],
)
def test_the_defaults_shown_are_those_used(name, given):
    bound = inspect.signature(FUNCTIONS[name]).bind(**given)
    bound.apply_defaults()
    assert FUNCTIONS[name](*bound.args, **bound.kwargs) == FUNCTIONS[name](**given)


@pytest.mark.parametrize("caught", [linksim.InputError, TypeError])
def test_a_misspelt_keyword_is_refused_with_a_suggestion(caught):
    with pytest.raises(caught, match="did you mean 'workers'"):
        linksim.sweep("paper", worker=1)


def test_a_tables_own_columns_select_by_keyword_and_by_dict(tmp_path):
    path = written(tmp_path, "site,snr,bler\na,0,0.5\nb,0,0.2\n")
    ways = (
        linksim.load(path, site="b"),
        linksim.load(path, where={"site": "b"}),
        linksim.load(path).where({"site": "b"}),
    )
    assert [results.curves[0].bler.tolist() for results in ways] == [[0.2]] * 3


def test_every_flag_is_a_keyword_of_its_function():
    for name, command in get_command(app).commands.items():
        keywords = inspect.signature(FUNCTIONS[FUNCTION_OF_COMMAND.get(name, name)]).parameters
        assert {parameter.name for parameter in command.params} - ONLY_OF_COMMANDS <= set(keywords), name


def test_a_commands_help_has_groups_choices_and_defaults():
    text = CliRunner().invoke(app, ["goodput", "--help"]).output
    assert {"The operating point:", "Geometry and link budget:", "Choosing curves:"} <= set(text.splitlines())
    words = re.sub(r"-\n\s+", "-", text)
    assert all(choice in words for choice in (*SYSTEMS, *satellites(), "stbg|mtbg", "Default: 5000"))


def test_the_choices_are_those_that_run():
    assert declarations(ThroughputOptions)["system"].choices == tuple(SYSTEMS)
    assert declarations(ThroughputOptions)["satellite"].choices == tuple(satellites())
    assert declarations(PassOptions)["earth_rotation"].choices == tuple(EARTH_ROTATION)
    assert set(declarations(EngineOptions)["engine"].choices) == {"auto", "cuda", *ENGINES}


def test_the_config_keys_are_those_of_settings():
    """After adding a key to `Settings`, add it to linksim/options/settings.py."""
    keys = declarations(SettingKeys[None])
    assert set(keys) == {*linksim.Settings.model_fields, *SHORTHANDS}
    for name, value in linksim.make_settings():
        assert value is None or type(value) in typing.get_args(keys[name].kind), name
