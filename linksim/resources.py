"""The tables shipped inside the package."""

import csv
from functools import cache
from pathlib import Path

PACKAGE_DIR = Path(__file__).parent


@cache
def read_table(subpackage: str, name: str) -> tuple[dict[str, str], ...]:
    """Read the rows of `linksim/<subpackage>/tables/<name>.csv`, each as a dict by heading."""
    with (PACKAGE_DIR / subpackage / "tables" / f"{name}.csv").open(newline="") as file:
        return tuple(csv.DictReader(file))
