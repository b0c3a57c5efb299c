"""Modules that were released under another name. Importing the old name still gives what it held."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each old name, and the modules that now hold its contents.
MOVED: dict[str, tuple[str, ...]] = {
    "analysis.c_cn0": ("lookup.c_cn0",),
    "analysis.c_formats": ("lookup.c_formats",),
    "analysis.c_header": ("lookup.c_header",),
    "analysis.c_text": ("lookup.c_text",),
    "analysis.cn0_table": ("lookup.cn0_table",),
    "analysis.geometry": ("sky.geometry",),
    "analysis.link_budget": ("sky.link_budget",),
    "analysis.lookup": ("lookup.lut",),
    "analysis.orbit": ("sky.orbit",),
    "harq.conflicts": ("scheduler.conflicts",),
    "harq.control": ("scheduler.control",),
    "harq.coverage": ("questions.coverage",),
    "harq.decision": ("scheduler.decision", "scheduler.merits"),
    "harq.deliveries": ("questions.deliveries",),
    "harq.directions": ("scenario.directions",),
    "harq.goodput": ("questions.independent_goodput",),
    "harq.loop_curves": ("scheduler.loop_curves",),
    "harq.notes": ("scheduler.notes",),
    "harq.passes": ("questions.passes", "questions.course"),
    "harq.request": ("scheduler.situation", "scheduler.building"),
    "harq.schemes": ("scheduler.schemes",),
    "harq.text_diagram": ("questions.text_diagram",),
    "harq.throughput": ("questions.throughput", "questions.schedule"),
    "harq.trace": ("questions.trace",),
    "report.html": ("paper.page",),
    "sky.catalogue": ("orbits.first_release", "orbits.catalogue"),
    "sky.element_files": ("orbits.element_files",),
    "sky.elements": ("orbits.first_release", "orbits.elements"),
    "sky.site": ("orbits.site",),
    "sky.times": ("orbits.times",),
    "sky.visibility": ("orbits.first_release", "orbits.visibility", "orbits.gaps"),
    "store.bler_units": ("tables.bler_units",),
    "store.csv_cells": ("tables.csv_cells", "tables.text_tables"),
    "store.csv_columns": ("tables.csv_columns",),
    "store.csv_in": ("tables.csv_in",),
    "store.json_tables": ("tables.json_tables",),
    "store.table_files": ("tables.table_files",),
    "store.table_labels": ("tables.table_labels",),
    "store.table_roles": ("tables.table_roles",),
    "store.table_shapes": ("tables.table_shapes",),
    "store.table_values": ("tables.table_values",),
    "store.tables_out": ("records.tables_out",),
    "store.text_tables": ("tables.text_tables",),
    "store.workbooks": ("tables.workbooks",),
    "studies.closed_loop": ("questions.goodput_in_one_fade",),
    "studies.design": ("questions.design",),
    "studies.design_config": ("questions.design_config",),
    "studies.downlink_gains": ("paper.downlink_gains",),
    "studies.goodput": ("questions.goodput",),
    "studies.loop_requirements": ("conformance.loop_requirements",),
    "studies.paper_figures": ("paper.figures",),
    "studies.remaining_gains": ("paper.remaining_gains",),
    "studies.reproduction": ("paper.reproduction",),
    "studies.requirements": ("conformance.requirements",),
    "studies.validation": ("conformance.validation",),
    "studies.validation_report": ("conformance.validation_report",),
}


class _OldNames(MetaPathFinder, Loader):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if fullname.startswith("linksim.") and fullname.removeprefix("linksim.") in MOVED:
            return ModuleSpec(fullname, self)
        return None

    def exec_module(self, module: ModuleType) -> None:
        for name in reversed(MOVED[module.__name__.removeprefix("linksim.")]):
            home = importlib.import_module(f"linksim.{name}")
            vars(module).update({key: value for key, value in vars(home).items() if not key.startswith("__")})


def install() -> None:
    """Let Python find the old names. It is asked last, so it costs an ordinary import nothing."""
    if not any(isinstance(finder, _OldNames) for finder in sys.meta_path):
        sys.meta_path.append(_OldNames())
