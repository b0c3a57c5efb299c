"""The role of each column of a sheet: by its heading, or as the user says."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from linksim.config.settings import MAX_REPETITIONS, SECTIONS
from linksim.errors import InputError, did_you_mean, require_choice, require_range
from linksim.options.curves import Column
from linksim.tables.bler_units import UNIT_PLACES
from linksim.tables.csv_cells import Sheet, is_number
from linksim.tables.csv_columns import (
    GUESSED_COLUMNS,
    INDEX_COLUMNS,
    column_name,
    is_bare_number,
    is_header,
    is_named_bler,
    is_result,
    named_settings,
    wide_settings,
)
from linksim.tables.curve_headings import format_in_heading
from linksim.tables.table_values import Value, given_value
from linksim.text import choice_name, key_name

FACT_COLUMNS = ("duration_ms", "bandwidth_hz")
POINT_COLUMNS = re.compile(r"snr_db|blocks|errors|bler(_low|_high|_after_\d+)?|thresholds|searched")
# Columns that always tell curves apart.
SETTING_COLUMNS = (
    *SECTIONS,
    "method",
    "model_version",
    "itbs",
    "total_resource_units",
    "downlink_subframes",
)
SETTING_COLUMNS += ("direction", "snr_axis", "curve")
HEADINGS = "headings"  # in place of a column: the numbers that head a wide table's columns
SNR_ROLES = ("snr_db", "ebn0_db")
_POINT_ROLES = (*SNR_ROLES, "bler", "bler_low", "bler_high", "blocks", "errors", "label")
_ROLES = (*_POINT_ROLES, *SETTING_COLUMNS, *FACT_COLUMNS)
_OTHER_THAN_SNR_DB = re.compile(r"(^|_)(lin(ear)?|per_bit|db_?hz|c_?n[0o])(_|$)|snr_eb_?n[0o]")
_SIONNA_COLUMNS = {"ebn0_db", "ber", "bler", "bit_errors", "num_bits", "errors", "blocks"}


@dataclass(frozen=True)
class TableOptions:
    """What the user says about how to read a table."""

    columns: tuple[tuple[str, str], ...] = ()  # (role, column)
    ignored: tuple[str, ...] = ()
    ebn0_offset_db: float | None = None  # the SNR less Eb/N0
    bler_unit: str | None = None  # one of UNIT_PLACES

    @classmethod
    def of(
        cls,
        columns: Mapping[str, Column | Sequence[Column]] | None,
        ignore_columns: Column | Sequence[Column],
        ebn0_offset_db: float | None,
        bler_unit: str | None = None,
    ) -> "TableOptions":
        """Check the options as a user gives them, and bring them into one form."""
        if not columns:
            columns = {}
        if not isinstance(columns, Mapping):
            raise InputError(f"columns = {columns!r}: must map roles to headings, as in {{'snr_db': 'x'}}")
        if ebn0_offset_db:
            require_range("ebn0_offset_db", ebn0_offset_db, -100, 100)
        pairs = []
        for role, given in columns.items():
            pairs += [(column_name(role), column) for column in _several(given)]
        for role, column in pairs:
            if role not in _ROLES:
                raise InputError(f"--column {role}={column}: there is no such role: {did_you_mean(role, _ROLES)}")
            if column == HEADINGS and role not in (
                "snr_db",
                "label",
                *SETTING_COLUMNS,
                *FACT_COLUMNS,
            ):
                raise InputError(
                    f"--column {role}={column}: headings can give only snr_db, a setting such as tbs, or a label"
                )
        if bler_unit is not None:
            bler_unit = "percent" if bler_unit == "%" else choice_name(bler_unit)
            require_choice("bler_unit", bler_unit, UNIT_PLACES)
        return cls(tuple(pairs), _several(ignore_columns), ebn0_offset_db, bler_unit)

    @property
    def has_snrs_across(self) -> bool:
        """Whether the user says that the numbers in the top row are the SNRs."""
        return ("snr_db", HEADINGS) in self.columns

    def is_header(self, cells: list[str]) -> bool:
        """Tell whether the cells head a table, once the user's columns have their roles."""
        roles = {key_name(column): role for role, column in self.columns}
        names = []
        for cell in cells:
            name = cell if is_number(cell) else roles.get(key_name(cell), cell)
            names.append("snr_db" if column_name(name) == "ebn0_db" else name)
        if is_header(names):
            return True
        has_snr = any(column_name(name) == "snr_db" for name in names)
        return has_snr and any(format_in_heading(name) for name in names)


class Roles:
    """What each column of a sheet holds. A sheet without an SNR and a BLER is refused."""

    def __init__(self, sheet: Sheet, options: TableOptions) -> None:
        self._sheet = sheet
        self._options = options
        self.guesses = list(sheet.guesses)
        self.is_ebn0 = False  # whether the column that stands for the SNR holds Eb/N0
        self.labels: set[str] = set()  # the columns that the user made labels
        self.chosen: set[str] = set()  # the roles that the user gave
        self.indices: dict[
            int,
            Sequence[int],
        ] = {}  # column -> the counts that its indices stand for
        self._names = {column: column_name(heading) for column, heading in enumerate(sheet.header)}
        chosen_blers = self._follow_options()
        self._guess_the_rest()
        self._read_indices()
        self.curves = self._curve_columns(chosen_blers)  # column -> what its heading says of its curve
        self.columns: dict[str, int] = {}  # name -> column, for those that are no curve
        for column, name in self._names.items():
            if column in self.curves or not name:
                continue
            if name in self.columns:
                raise self._clash(self.columns[name], column, name)
            self.columns[name] = column
        self.unnamed = [column for column, name in self._names.items() if not name]
        self._require_snr_and_bler()
        self._doubt_the_snr()

    @property
    def is_long(self) -> bool:
        """Whether the table has a row per point, and not a column per curve."""
        names = set(self._names.values())
        return "bler" in names or {"errors", "blocks"} <= names

    def _follow_options(self) -> list[int]:
        """Apply the user's roles, and return the columns that the user chose as curves.

        A single BLER column whose heading names no curve makes a long table, and is not returned.
        """
        chosen = [(role, self._find(column)) for role, column in self._options.columns if column != HEADINGS]
        roles = {role for role, _ in chosen}
        if "ebn0_db" in roles:
            roles.add("snr_db")
        self.chosen = roles
        self._names = {column: name for column, name in self._names.items() if name not in roles}
        if "bler" in roles:  # the other columns of BLERs are not wanted
            self._names = {column: name for column, name in self._names.items() if not self._is_curve(column)}
        for role, column in chosen:
            if role == "label":
                label = key_name(self._sheet.header[column]) or "curve"
                self._names[column] = label
                self.labels.add(label)
            else:
                self._names[column] = role
        for column in map(self._find, self._options.ignored):
            self._names.pop(column, None)
        blers = [column for role, column in chosen if role == "bler" and column in self._names]
        if len(blers) == 1 and not self._is_curve(blers[0]):
            return []
        self._names |= dict.fromkeys(blers, "a curve's BLER")
        return blers

    def _guess_the_rest(self) -> None:
        header = self._sheet.header
        names = self._names
        for column, name in names.items():
            role = GUESSED_COLUMNS.get(name)
            if role and role not in names.values() and name not in self.labels and self.is_long:
                names[column] = role
                self.guesses.append(
                    f"the column {header[column]!r} is read as {role}; if it is not, give it a role with --column"
                )
        if list(names.values()) == ["column_1", "column_2"]:
            names.update(zip(list(names), ("snr_db", "bler")))
            self.guesses.append("there is no header, so column 1 is read as the SNR in dB and column 2 as the BLER")
        if "snr_db" not in names.values() and "ebn0_db" in names.values():
            is_asked = self._options.ebn0_offset_db is not None or "ebn0_db" in dict(self._options.columns)
            self.is_ebn0 = is_asked or set(names.values()) >= _SIONNA_COLUMNS
            for column, name in names.items():
                if self.is_ebn0 and name == "ebn0_db":
                    names[column] = "snr_db"
        if self._options.ebn0_offset_db is not None and not self.is_ebn0 and "snr_db" in names.values():
            raise InputError("ebn0_offset_db converts Eb/N0, but the table gives the SNR itself")

    def _read_indices(self) -> None:
        """Read I_RU and I_Rep as indices, where no other column gives their counts."""
        for column, name in self._names.items():
            role, counts = INDEX_COLUMNS.get(name.replace("_", ""), (None, ()))
            is_given = role in self._names.values() or (role == "repetitions" and not self.is_long)
            if role and not is_given and name not in self.labels:
                self._names[column] = role
                self.indices[column] = counts
                self.guesses.append(
                    f"the column {self._sheet.header[column]!r} is read as 3GPP's index of the "
                    f"{role}, so that 0 means 1; if it is the count, give --column {role}=HEADING"
                )

    def _doubt_the_snr(self) -> None:
        heading = self._sheet.header[self.columns["snr_db"]]
        if not self.is_ebn0 and _OTHER_THAN_SNR_DB.search(key_name(heading)):
            self.guesses.append(
                f"the column {heading!r} is taken as the SNR in dB without conversion, "
                "though its heading says otherwise; convert it first, "
                "or for Eb/N0 give --column ebn0_db=HEADING and --ebn0-offset-db"
            )

    def _curve_columns(self, chosen: list[int]) -> dict[int, dict[str, Value]]:
        header = self._sheet.header
        columns = chosen
        if not chosen and not self.is_long:
            unclaimed = [column for column, name in self._names.items() if name == column_name(header[column])]
            columns = [column for column in unclaimed if self._is_curve(column)]
        curves = {column: self._heading_settings(header[column], is_chosen=bool(chosen)) for column in columns}
        self._read_bare_numbers(curves)
        for column, settings in curves.items():
            place = f"column {column + 1} ({header[column]!r})"
            remedy = (
                f"if the number is something else, give --column tbs={HEADINGS}, mcs={HEADINGS}, "
                f"label={HEADINGS} or snr_db={HEADINGS}"
            )
            repetitions = int(str(settings.get("repetitions", 1)))
            if settings.get("tbs") == 0 or not 1 <= repetitions <= MAX_REPETITIONS:
                raise InputError(
                    f"{place}: a TBS must be 1 or more, and repetitions from 1 to {MAX_REPETITIONS}; {remedy}"
                )
            allocation = ("prbs", "tones", "resource_units", "downlink_subframes")
            if any(settings.get(name) == 0 for name in allocation):
                raise InputError(f"{place}: an allocation must be 1 or more")
            twice = sorted(settings.keys() & self._names.values())
            if twice:
                raise InputError(f"{place}: its heading gives {twice[0]}, and so does another column; {remedy}")
            twin = next(other for other in curves if curves[other] == settings)
            if twin != column:
                raise self._clash(twin, column, "one curve")
        return curves

    def _heading_settings(self, heading: str, is_chosen: bool) -> dict[str, Value]:
        """Return what a heading says of its curve.

        A column that is called a BLER, by its heading or by the user, keeps the rest of its heading
        as its name. The name is dropped once the user says which setting the headings give.
        """
        wide = wide_settings(heading)
        if wide:
            return dict(wide)
        stated = format_in_heading(heading)
        is_named = is_chosen or is_named_bler(heading)
        if not is_named or self._role_of_headings() in stated:
            return dict(stated)
        return {**named_settings(heading), **stated}

    def _role_of_headings(self) -> str | None:
        """Return the setting that the numbers in the headings give, if the user has named one."""
        for role, column in self._options.columns:
            if column == HEADINGS and role != "snr_db":
                return role
        return None

    def _read_bare_numbers(self, curves: dict[int, dict[str, Value]]) -> None:
        """Read the bare numbers in the headings as repetitions, unless the user says what else."""
        header = self._sheet.header
        bare = [column for column in curves if is_bare_number(header[column])]
        role = self._role_of_headings()
        if role and not bare and not any(role in format_in_heading(header[column]) for column in curves):
            raise InputError(f"--column {role}={HEADINGS}: no column is headed by a bare number")
        if role:
            name = "curve" if role == "label" else role
            for column in bare:
                curves[column][name] = given_value(name, curves[column].pop("repetitions"))
        elif bare:
            self.guesses.append(
                f"the numbers in the headings {_listed([header[column] for column in bare])} are "
                f"read as repetitions; say what they count with --column repetitions={HEADINGS}, "
                f"tbs={HEADINGS}, mcs={HEADINGS} or label={HEADINGS}, "
                f"or that they are SNRs with --column snr_db={HEADINGS}"
            )

    def _is_curve(self, column: int) -> bool:
        heading = self._sheet.header[column]
        name = column_name(heading)
        if POINT_COLUMNS.fullmatch(name) or is_result(name):
            return False
        return bool(wide_settings(heading) or is_named_bler(heading) or format_in_heading(heading))

    def _find(self, column: str) -> int:
        """Find the column that the user means: by its heading, its number or its usual name."""
        header = self._sheet.header
        matches = [index for index, heading in enumerate(header) if heading == column]
        key = key_name(column)
        if not matches and key:
            matches = [index for index, heading in enumerate(header) if key_name(heading) == key]
        if not matches:
            matches = [index for index in range(len(header)) if column == str(index + 1)]
        name = column_name(column)
        if not matches and name:
            matches = [index for index, heading in enumerate(header) if column_name(heading) == name]
        if len(matches) != 1:
            problem = "several columns are" if matches else "no column is"
            raise InputError(f"{problem} headed {column!r}; give a column's number, or one of {_listed(header)}")
        return matches[0]

    def _clash(self, first: int, second: int, what: str) -> InputError:
        header = self._sheet.header
        if what in ("x", "y"):
            return InputError(
                f"columns {first + 1} and {second + 1} are both headed {header[first]!r}, "
                f"but the header is not only pairs of X and Y: {_listed(header)}; "
                "complete each pair, and remove any other column"
            )
        return InputError(
            f"the columns {header[first]!r} and {header[second]!r} both give {what}; leave one out with --ignore-column"
        )

    def _require_snr_and_bler(self) -> None:
        missing = []
        remedies = []
        has_only_ebn0 = "ebn0_db" in self.columns and "snr_db" not in self.columns
        if "snr_db" not in self.columns:
            missing.append("the SNR in dB (not Eb/N0)" if has_only_ebn0 else "the SNR in dB")
            remedies.append("--column snr_db=HEADING")
        if not (self.is_long or self.curves):
            missing.append("the BLER (or errors and blocks, or a column for each repetition count, MCS or CQI)")
            remedies.append("--column bler=HEADING")
        if not missing:
            return
        if "snr_db" not in self.columns and sum(map(is_number, self._sheet.header)) > 1:
            remedies[0] += f" (or snr_db={HEADINGS}, if the numbers in the top row are the SNRs)"
        found = [name for name in self.columns if name in _ROLES]
        if self.curves:
            found.append("BLERs")
        remedy = " and ".join(remedies)
        if has_only_ebn0:
            remedy += ", or convert Eb/N0 with --ebn0-offset-db, which is 10 log10(information bits per symbol)"
        raise InputError(
            f"no header found for {' or for '.join(missing)}. "
            f"Its columns are {_listed(self._sheet.header) or 'none'}, "
            f"which give {', '.join(found) or 'nothing that linksim knows'}. "
            f"Name the rest by heading or number with {remedy}"
        )


def _several(given: Column | Sequence[Column]) -> tuple[str, ...]:
    return tuple(map(str, given)) if isinstance(given, list | tuple) else (str(given),)


def _listed(headings: list[str], most: int = 24) -> str:
    named = [repr(heading[:40]) for heading in headings if heading]
    if len(named) > most:
        named = [*named[:most], "..."]
    return ", ".join(named)
