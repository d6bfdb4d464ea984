"""The terrain profile of each path, as the point-to-point standards read it."""

from __future__ import annotations

from ...base.lazy import memoised
from ..paths import Paths
from .swept import SweptProfiles
from .terrain import TerrainProfiles


@memoised
def terrain_profiles(paths: Paths, with_clutter: bool) -> TerrainProfiles:
    return SweptProfiles.of(paths, with_clutter) if paths.spacing_cells else TerrainProfiles.of(paths, with_clutter)
