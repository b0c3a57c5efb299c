"""The options of `coverage`."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated

from linksim.options.declaration import Option
from linksim.options.scheduling import SchedulerOptions
from linksim.options.sources import CurveFiles

SiteOption = Annotated[
    str | Sequence[float] | None,
    Option(
        "Latitude and longitude in degrees, north and east, and any height in metres.",
        key="site.position",
        key_help="Latitude and longitude in degrees, north and east, and any height in metres. Only coverage uses it.",
    ),
]


class CoverageOptions(SchedulerOptions, total=False):
    """The search."""

    start: Annotated[
        str | datetime | None, Option("When the search starts, such as 2026-09-13T00:00Z. By default now.", form="TIME")
    ]
    hours: Annotated[float, Option("How long to search.", default=24.0)]
    name: Annotated[
        str | int | Sequence[str | int] | None,
        Option("A satellite's name, words of it, a pattern with * or a catalogue number. By default all.", form="NAME"),
    ]
    min_elevation_deg: Annotated[float, Option("Where a pass starts and ends.", "degrees", default=10.0)]
    step_s: Annotated[float | None, Option("Also list where each satellite is, at this step through its passes.", "s")]
    curves: Annotated[
        CurveFiles | None,
        Option("Count what each pass delivers, with these result files or BLER tables.", form="FILE..."),
    ]
