"""The options of `load`, `export`, `lut` and `plot`."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

from typing_extensions import TypedDict

from linksim.options.declaration import Option
from linksim.options.scenario import ScenarioOption
from linksim.options.settings import SelectionKeys, Several

DEFAULT_TARGET_BLER = 0.1

Column = str | int  # a heading, or a number from 1
Names = str | Sequence[str] | None
Targets = Annotated[
    float | Sequence[float] | None,
    Option("The BLER to reach, as 0.1 or 10%. It may be several.", default=DEFAULT_TARGET_BLER, form="FRACTION..."),
]


class WhereOption(TypedDict, total=False):
    """Choosing curves."""

    where: Annotated[
        Mapping[str, object] | None,
        Option("Use only the curves with these settings. A key may have several values.", form="KEY=VALUE"),
    ]


class TbsOption(TypedDict, total=False):
    """Choosing curves."""

    tbs: Annotated[
        int | None, Option("The transport block size. With curves it selects them, or states a table's.", "bits")
    ]


class TableReading(TypedDict, total=False):
    """Reading a table from elsewhere."""

    columns: Annotated[
        Mapping[str, Column | Sequence[Column]] | None,
        Option("What a table's columns hold, as in snr_db=x or bler=2.", flag="--column", form="ROLE=HEADING"),
    ]
    ignore_columns: Annotated[
        Column | Sequence[Column],
        Option("Columns to leave out, by heading or number.", default=(), flag="--ignore-column", form="HEADING"),
    ]
    ebn0_offset_db: Annotated[float | None, Option("For a table against Eb/N0: its SNR less its Eb/N0.", "dB")]
    bler_unit: Annotated[
        Literal["fraction", "percent", "per-mille", "ppm"] | None,
        Option("The unit of a table's BLERs, if the table does not state it. By default they are fractions."),
    ]


class LoadOptions(WhereOption, TableReading, SelectionKeys[Several | None], total=False):
    pass


class LookupRules(ScenarioOption, total=False):
    """The lookup table."""

    snr_db: Annotated[float | None, Option("Answer with the fewest repetitions at this SNR.", "dB")]
    cn0_dbhz: Annotated[float | None, Option("Answer at this C/N0, which compares bandwidths.", "dBHz")]
    by_cn0: Annotated[
        bool, Option("Make a table from C/N0 to whole formats, across allocations and sizes.", default=False)
    ]
    margin_db: Annotated[float, Option("The margin to add to every requirement.", "dB", default=0.0)]
    conservative: Annotated[bool, Option("Use the upper end of each requirement's interval.", default=False)]
    after_transmission: Annotated[
        int | None,
        Option(
            "With HARQ curves: take the BLER after this many transmissions, and their whole duration. By default 1."
        ),
    ]
    prefix: Annotated[
        str, Option("The prefix of the names in a C header, so that a program can hold several.", default="linksim")
    ]
    format: Annotated[Literal["lena-nb"] | None, Option("Write the tables of ns-3's NB-IoT module into the folder -o.")]


class LutOptions(LookupRules, LoadOptions, total=False):
    pass


class FigureContent(TypedDict, total=False):
    """What to draw."""

    quantity: Annotated[
        Literal["bler", "required-snr", "throughput"] | None,
        Option(
            "What to draw. By default bler, or with `against` required-snr. throughput is the HARQ throughput fraction."
        ),
    ]
    against: Annotated[
        str | None, Option("Draw the required SNR against this setting. By default the repetitions.", form="KEY")
    ]
    after_transmission: Annotated[
        int | Sequence[int] | None,
        Option("Take the BLER after this HARQ transmission, or several. By default the last.", form="N[,N...]"),
    ]
    target_bler: Annotated[
        float, Option("The BLER of the target line and of required SNRs.", default=DEFAULT_TARGET_BLER, form="FRACTION")
    ]
    marks_db: Annotated[
        Mapping[str, float] | None, Option("SNRs to mark, each with its name.", "dB", flag="--mark", form="NAME=DB")
    ]


class FigureLayout(TypedDict, total=False):
    """How to draw it."""

    colour_by: Annotated[
        Names, Option("The settings that take the colours. `file` and `transmission` count too.", form="KEY,...")
    ]
    line_by: Annotated[Names, Option("The settings that take the line styles. By default the file.", form="KEY,...")]
    panel_by: Annotated[
        Names, Option("The settings that make panels, or `none`. By default all others.", form="KEY,...")
    ]
    file_names: Annotated[
        Sequence[str] | None, Option("What the legend calls each input, in order.", flag="--name", form="NAME")
    ]
    title: Annotated[str, Option("The title above the figure.", default="")]


class PlotOptions(FigureContent, FigureLayout, LoadOptions, total=False):
    pass
