"""What one terminal can be granted in one connection (TS 36.213 7.1.7, 7.1.11, 8.0, 8.6, 16.5.1; TS 36.306 4.1)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import cast

from linksim.config.channels import PhysicalChannel, channel_described, data_channel, features
from linksim.config.channels.base import Keys
from linksim.config.channels.lte_m import RV_PERIOD
from linksim.config.formats import every_format
from linksim.config.identity import facts_of
from linksim.config.resolve import settings_from
from linksim.config.settings import Settings
from linksim.errors import InputError
from linksim.phy.numerology import NUMEROLOGIES
from linksim.phy.transport_block import larger_tbs_mcs_table, repetition_lists

_OF_CATEGORY = {"nb1": [], "nb2": [features.CATEGORY_NB2], "m1": [], "m2": [features.CATEGORY_M2]}
# For each feature of a scenario: the categories that may have it, and its names in a format's `mcs_needs`.
_FEATURES = {
    "two-processes": (("nb2",), [features.TWO_PROCESSES]),
    "uplink-16qam": (("nb2",), [features.UPLINK_16QAM]),
    "downlink-16qam": (("nb2",), [features.DOWNLINK_16QAM]),
    "ce-enhancement": (("m1", "m2"), [features.QPSK_OVERRIDE, features.MORE_REPETITION_COUNTS]),
    "larger-uplink-blocks": (("m1", "m2"), [features.LARGER_UPLINK_BLOCKS]),
    "larger-downlink-blocks": (("m1", "m2"), [features.LARGER_DOWNLINK_BLOCKS]),
}
_LIST_KEYS = {"A": "max_repetitions_mode_a", "B": "max_repetitions_mode_b"}
_NEED_A_CATEGORY = {
    "features": "terminal",
    "uplink_spacing_khz": "cell",
    **dict.fromkeys(_LIST_KEYS.values(), "cell"),
}
_ENHANCED_LIST = "ce-pdsch-puschEnhancement-config"


@dataclass(frozen=True)
class Connection:
    """A terminal with one CE mode, one list of repetition counts and one subcarrier spacing."""

    category: str
    features: tuple[str, ...]
    ce_mode: str  # "" in NB-IoT
    spacing_khz: float
    max_repetitions: int | None  # None for the mode's default list

    @property
    def system(self) -> str:
        return _system_of(self.category)

    def repetitions(self, channel: str) -> list[int]:
        """List the repetition counts that a grant can ask for on this data channel."""
        lists = repetition_lists(channel, self.ce_mode)
        if "ce-enhancement" in self.features and _ENHANCED_LIST in lists:
            return lists[_ENHANCED_LIST]
        if not self.ce_mode:
            return lists[""]
        return lists["default" if self.max_repetitions is None else f"max {self.max_repetitions}"]

    def allows(self, keys: Mapping[str, object]) -> bool:
        """Say whether a grant can ask for the format with these settings and facts.

        What a table does not state does not count against it, and another system's formats are no concern here.
        """
        channel = self._own_data_channel(keys)
        if channel is None:
            return True
        needs = {**keys, **self.own_facts(keys)}.get("mcs_needs")
        if keys.get("signallable") is False or not self._has_features(needs):
            return False
        if keys.get("repetitions") not in (None, *self.repetitions(channel.name)):
            return False
        if self.ce_mode:
            return self._is_of_its_mode(keys) and self._is_in_its_table(channel, keys)
        return channel.direction == "downlink" or keys.get("spacing_khz") in (None, self.spacing_khz)

    def allows_curve(self, settings: Settings) -> bool:
        return self.allows(vars(settings) | facts_of(settings))

    def objection(self, direction: str, tbs: int | None, repetitions: Sequence[int]) -> str:
        """Say why no grant can ask for this block size or these repetitions. It is empty if one may."""
        channel = data_channel(self.system, direction).name
        subject = f"the scenario's connection ({self.text(direction)}) cannot be granted"
        for count in repetitions:
            if count not in self.repetitions(channel):
                return f"{subject} {count} repetitions"
        if tbs is not None and not any(map(self.allows_curve, _formats_that_hold(channel, tbs))):
            return f"{subject} a block as large as {tbs} bits"
        return ""

    def own_facts(self, keys: Mapping[str, object]) -> Keys:
        """Return the facts of a format that are others in this connection, because it has another MCS table."""
        channel = self._own_data_channel(keys)
        if channel is None or not self._has_larger_table(channel, keys):
            return {}
        needs = str(keys.get("mcs_needs") or "").replace(features.CATEGORY_M2, features.LARGER_UPLINK_BLOCKS)
        return {"mcs": self._larger_table_mcs(keys), "mcs_needs": needs}

    def text(self, direction: str) -> str:
        """Describe the connection in a few words."""
        parts = [f"category {self.category.upper()}", *self.features]
        if self.ce_mode:
            counts = self.repetitions("pusch" if direction == "uplink" else "pdsch")
            parts += [f"CE mode {self.ce_mode}", f"repetitions {'/'.join(map(str, counts))}"]
        elif direction == "uplink":
            parts.append(f"{self.spacing_khz:g} kHz")
        return ", ".join(parts)

    def refusal(self, direction: str) -> str:
        """Say that the connection is left with no format."""
        return (
            f"the scenario's connection ({self.text(direction)}) can be granted none of these formats; choose others, "
            "or change its [terminal] and [cell]"
        )

    def _own_data_channel(self, keys: Mapping[str, object]) -> PhysicalChannel | None:
        channel = channel_described(keys)
        if channel and channel.role == "data" and channel.system({}) == self.system:
            return channel
        return None

    def _has_features(self, needs: object) -> bool:
        own = [*_OF_CATEGORY[self.category], *(name for feature in self.features for name in _FEATURES[feature][1])]
        return set(features.features_in(str(needs or ""))) <= set(own)

    def _is_of_its_mode(self, keys: Mapping[str, object]) -> bool:
        return keys.get("ce_mode") in (None, self.ce_mode) and keys.get("rv_period") in (None, RV_PERIOD[self.ce_mode])

    def _is_in_its_table(self, channel: PhysicalChannel, keys: Mapping[str, object]) -> bool:
        """Two features of mode A also take formats away."""
        if self._has_larger_table(channel, keys):
            return self._larger_table_mcs(keys) is not None
        repeats_only_qpsk = self._uses_in_mode_a("ce-enhancement") and channel.direction == "downlink"
        return not (repeats_only_qpsk and keys.get("modulation") == "16qam" and keys.get("repetitions") != 1)

    def _has_larger_table(self, channel: PhysicalChannel, keys: Mapping[str, object]) -> bool:
        is_in_use = self._uses_in_mode_a("larger-uplink-blocks") and channel.direction == "uplink"
        return is_in_use and keys.get("prbs") in range(1, 7)

    def _uses_in_mode_a(self, feature: str) -> bool:
        return self.ce_mode == "A" and feature in self.features

    def _larger_table_mcs(self, keys: Mapping[str, object]) -> int | None:
        sent = keys.get("modulation") or "qpsk"
        for mcs, (tbs, modulation) in larger_tbs_mcs_table(keys["prbs"]).items():
            is_overridden = sent == "qpsk" and "ce-enhancement" in self.features
            if tbs == keys.get("tbs") and (modulation == sent or is_overridden):
                return mcs
        return None


def connection_of(options: Mapping[str, object], where: Mapping[str, object] | None = None) -> Connection | None:
    """Make the connection of a scenario's options. It is None without a category.

    Selecting one CE mode or one spacing with `where` moves the connection there.
    """
    if options.get("category") is None:
        return None
    category = str(options["category"])
    chosen = {name: str(value).strip().upper() for name, value in (where or {}).items()}
    spacing_khz = cast(float, options.get("uplink_spacing_khz", 15.0))
    for spacing in NUMEROLOGIES:
        if chosen.get("spacing_khz") in (f"{spacing:g}", str(spacing)):
            spacing_khz = spacing
    ce_mode = ""
    if _system_of(category) == "lte-m":
        ce_mode = "B" if options.get("system") == "lte-m-mode-b" else "A"
        for mode, rv_period in RV_PERIOD.items():
            if chosen.get("ce_mode") == mode or chosen.get("rv_period") == str(rv_period):
                ce_mode = mode
    max_repetitions = cast(int | None, options.get(_LIST_KEYS[ce_mode])) if ce_mode else None
    own_features = cast(list[str], options.get("features", []))
    return Connection(category, tuple(own_features), ce_mode, spacing_khz, max_repetitions)


def check_connection(options: Mapping[str, object]) -> None:
    """Refuse a scenario whose terminal and cell do not fit together."""
    category = options.get("category")
    if category is None:
        for name, section in _NEED_A_CATEGORY.items():
            if options.get(name):
                raise InputError(f"{section}.{name}: needs terminal.category, one of {', '.join(_OF_CATEGORY)}")
        return
    system = _system_of(str(category))
    if not str(options.get("system")).startswith(system):
        wanted = "nb-iot-3gpp" if system == "nb-iot" else "lte-m or lte-m-mode-b"
        raise InputError(f"terminal.category = {category!r}: needs cell.system = {wanted}")
    for feature in cast(list[str], options.get("features", [])):
        categories = _FEATURES[feature][0]
        if category not in categories:
            raise InputError(
                f"terminal.features: {feature!r} needs category {' or '.join(categories)}, not {category}; take it "
                "out of the list, which may be []"
            )
    for name in _LIST_KEYS.values() if system == "nb-iot" else ["uplink_spacing_khz"]:
        if name in options:
            raise InputError(f"cell.{name}: does not apply to category {category}; take it out")
    has_one_process = system == "nb-iot" and "two-processes" not in cast(list[str], options.get("features", []))
    if has_one_process and options.get("processes", 1) != 1:
        raise InputError(
            f"terminal.processes = {options['processes']}: needs category nb2 and the feature two-processes"
        )
    if options.get("uplink_spacing_khz", 15.0) not in NUMEROLOGIES:
        raise InputError(f"cell.uplink_spacing_khz = {options['uplink_spacing_khz']:g}: must be 15 or 3.75")
    for mode, name in _LIST_KEYS.items():
        limits = [each.removeprefix("max ") for each in repetition_lists("pusch", mode) if each.startswith("max ")]
        if name in options and str(options[name]) not in limits:
            raise InputError(f"cell.{name} = {options[name]}: must be one of {', '.join(limits)}")


def _formats_that_hold(channel: str, tbs: int) -> Iterator[Settings]:
    """Every list of repetition counts has 1 or 8, and 16QAM may need the 1."""
    for entry in every_format(channel):
        if entry.block["repetitions"] in (1, 8) and cast(int, entry.block["tbs"]) >= tbs:
            yield settings_from(entry.keys | {"channel": channel, "speed_kmh": 0})


def _system_of(category: str) -> str:
    return "nb-iot" if category.startswith("nb") else "lte-m"
