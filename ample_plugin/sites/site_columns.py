"""Sites as the columns of a layer that reads back as the same sites."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from ..tables.columns import name_key, unit_subject
from .site import OMNI, Site

_UNLISTED = ("lon_deg", "lat_deg", "attributes")


def site_columns(sites: Sequence[Site]) -> dict[str, list[Any]]:
    """The fields that some site has, under their standard names; then the layers' other fields."""
    columns = {field.name: [getattr(site, field.name) for site in sites] for field in fields(Site)}
    columns["antenna"] = [path if path in (None, OMNI) else os.path.abspath(path) for path in columns["antenna"]]
    columns["mirror_pattern"] = [is_mirrored or None for is_mirrored in columns["mirror_pattern"]]
    taken = {"fid", *map(name_key, columns)}
    columns = {name: own for name, own in columns.items() if name not in _UNLISTED and own.count(None) < len(own)}
    converted = set(map(name_key, columns))  # a column of their units would convert them again
    for name in dict.fromkeys(name for site in sites for name in site.attributes):
        is_stale = unit_subject(name) in converted or name.lower().startswith("ample_")
        if name_key(name) not in taken and not is_stale:
            taken.add(name_key(name))
            columns[name] = [site.attributes.get(name) for site in sites]
    return columns
