"""Listing the formats takes a short cut, which must lead to the same settings as the long way."""

import pytest

from linksim.config.channels import CHANNELS
from linksim.config.formats import FormatGroup
from linksim.config.resolve import settings_from
from linksim.config.signalling import why_not_signallable


@pytest.mark.parametrize("name", [name for name, channel in CHANNELS.items() if channel.allocations()])
def test_each_listed_format_is_what_its_keys_resolve_to(name: str) -> None:
    group = FormatGroup({"formats": ["all"]}, CHANNELS[name])
    expected = [settings_from({"channel": name} | entry.allocation | entry.block) for entry in group._formats]
    if CHANNELS[name].table_variants():  # the list also has blocks that only another deployment or count can signal
        expected = [settings for settings in expected if not why_not_signallable(settings)]
    assert group.curves() == expected
