"""A site's antenna: its pattern, pointed and tilted."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import STANDING, Log
from .antenna_files import read_pattern
from .patterns import CUT_ANGLES_DEG, SECTOR_BEAMWIDTH_DEG, Cuts, ParametricPattern
from .rules import CURRENT_RULES, Rules
from .site import OMNI, Site

# The macro panel of 3GPP TR 36.814.
ASSUMED_VERTICAL_BEAMWIDTH_DEG = 10.0
_SAME_TILT_DEG = 0.75  # files have whole degrees, and flat tops
_SAME_BAND_RATIO = 1.3
_STEEPEST_BEAM_DEG = 30.0
_OFF_AZIMUTH_DB = 1.0


@dataclass(frozen=True)
class Antenna:
    gain_dbi: float | None = None  # at the peak
    pattern: ParametricPattern | Cuts | None = None
    azimuth_deg: float = 0.0
    mechanical_tilt_deg: float = 0.0
    tilt_offset_deg: float = 0.0  # where the tilt leans, clockwise from the azimuth

    @property
    def is_omni(self) -> bool:
        """No attenuation in any direction."""
        return self.pattern is None

    def attenuation_db(self, bearing_deg: Array, depression_deg: Array) -> Array:
        """dB below the peak, toward true bearings and angles below the horizon. Float32 stays float32."""
        bearing_deg, depression_deg = np.asarray(bearing_deg), np.asarray(depression_deg)
        shape = np.broadcast(bearing_deg, depression_deg).shape
        given = [angles for angles in (bearing_deg, depression_deg) if angles.ndim] or [bearing_deg]
        dtype = np.float32 if all(angles.dtype == np.float32 for angles in given) else np.float64
        if self.pattern is None:
            return np.zeros(shape, dtype)
        bearing_deg, depression_deg = (
            np.broadcast_to(angles.astype(dtype, copy=False), shape or (1,)) for angles in (bearing_deg, depression_deg)
        )
        offset_deg = bearing_deg - float(self.azimuth_deg)
        if self.mechanical_tilt_deg:
            offset_deg -= self.tilt_offset_deg
            offset_deg, depression_deg = _tilted(offset_deg, depression_deg, self.mechanical_tilt_deg)
            offset_deg += self.tilt_offset_deg
        offset_deg -= 360 * np.rint(offset_deg * (1 / 360))
        return self.pattern.attenuation_db(offset_deg, depression_deg).astype(dtype, copy=False).reshape(shape)


def antenna_of(site: Site, log: Log, rules: Rules = CURRENT_RULES) -> Antenna:
    """From the site's pattern file; else a sector if it has an azimuth; else an omni.

    Messages name no site, so that a thousand sites with one assumption give one line.
    """
    path = None if site.antenna == OMNI else site.antenna
    antenna = _from_file(site, path, rules, log) if path else _parametric(site, rules, log)
    has_power = site.power_dbm is not None or site.rs_power_dbm is not None
    if antenna.gain_dbi is None and has_power and site.eirp_dbm is None:
        log.assumed("Where a transmitter has a power but no antenna gain, 0 dBi is assumed. Give gain_dbi or eirp_dbm.")
    return antenna


def _parametric(site: Site, rules: Rules, log: Log) -> Antenna:
    horizontal_deg, vertical_deg = site.horizontal_beamwidth_deg, site.vertical_beamwidth_deg
    tilts_deg = (site.electrical_tilt_deg, site.mechanical_tilt_deg)
    if horizontal_deg == 360 or site.antenna == OMNI:
        horizontal_deg = None
    elif site.azimuth_deg is None and horizontal_deg is not None:
        raise AmpleError(
            f"The antenna of {site.label} is {horizontal_deg:g}° wide, but has no azimuth. Give one, or clear the "
            "beamwidth for an omni."
        )
    elif site.azimuth_deg is not None and horizontal_deg is None:
        horizontal_deg = SECTOR_BEAMWIDTH_DEG
        log.info(
            f"An antenna with an azimuth but no pattern file or beamwidth is taken as a {horizontal_deg:g}° sector, "
            f"{rules.sector_cap_db:g} dB down at the back."
        )
    if vertical_deg is None and horizontal_deg is not None and tilts_deg != (None, None):
        vertical_deg = ASSUMED_VERTICAL_BEAMWIDTH_DEG
        log.assumed(
            f"Where a sector has a tilt but no vertical beamwidth, {vertical_deg:g}° is assumed. Give "
            "vertical_beamwidth_deg or a pattern file."
        )
    if horizontal_deg is None and vertical_deg is None:
        if any(tilts_deg):
            log.ignored("The tilt of an omni has no effect without a vertical beamwidth or a pattern file.")
        return Antenna(site.gain_dbi)
    if site.azimuth_deg is None and site.mechanical_tilt_deg:
        log.assumed("An antenna with a mechanical tilt but no azimuth is taken to lean north. Give its azimuth_deg.")
    sector = ParametricPattern(
        horizontal_deg, vertical_deg, site.electrical_tilt_deg or 0.0, rules.sector_cap_db, rules.side_lobe_db
    )
    return Antenna(site.gain_dbi, sector, site.azimuth_deg or 0.0, site.mechanical_tilt_deg or 0.0)


def _from_file(site: Site, path: str, rules: Rules, log: Log) -> Antenna:
    try:
        file = read_pattern(path, site.frequency_mhz)
    except AmpleError as error:
        raise AmpleError(f"The antenna of {site.label}: {error}") from None
    name = Path(path).name
    for assumption in file.assumptions:
        log.assumed(assumption)
    if file.frequency_mhz and abs(math.log(site.frequency_mhz / file.frequency_mhz)) > math.log(_SAME_BAND_RATIO):
        log.suspect(
            f"{name} is a pattern for {file.frequency_mhz:g} MHz, but is used at {site.frequency_mhz:g} MHz. "
            "Use the maker's file for that band."
        )
    if site.azimuth_deg is None and not file.rotation_deg and np.ptp(file.cuts.horizontal_db) > 3:
        log.assumed(
            f"{name} is directional, and is used without an azimuth: its 0° is taken to point north. "
            "Give its azimuth_deg."
        )
    if file.gain_dbi is not None and site.gain_dbi is None:
        log.info(f"{name} has a gain of {file.gain_dbi:.2f} dBi.")
    elif file.gain_dbi is not None and site.gain_dbi is not None and abs(site.gain_dbi - file.gain_dbi) > 0.5:
        log.assumed(f"The given gain of {site.gain_dbi:g} dBi replaces the {file.gain_dbi:.2f} dBi of {name}.")
    cuts = _with_tilt(file.cuts.mirrored() if site.mirror_pattern else file.cuts, site.electrical_tilt_deg, name, log)
    _check_aim(cuts, site.azimuth_deg is not None, name, log)
    cuts = replace(cuts, is_plain_sum=rules.adds_cuts)
    gain_dbi = file.gain_dbi if site.gain_dbi is None else site.gain_dbi
    is_flat = not (cuts.horizontal_db.any() or cuts.vertical_db.any())
    antenna = Antenna(gain_dbi, None if is_flat else cuts, (site.azimuth_deg or 0.0) + file.rotation_deg)
    if not site.mechanical_tilt_deg:
        leaning_deg = file.tilt_bearing_deg - file.rotation_deg
        return replace(antenna, mechanical_tilt_deg=file.mechanical_tilt_deg, tilt_offset_deg=leaning_deg)
    if file.mechanical_tilt_deg:
        log.assumed(f"The given mechanical tilt replaces the {file.mechanical_tilt_deg:g}° of {name}.")
    return replace(antenna, mechanical_tilt_deg=site.mechanical_tilt_deg)


def _check_aim(cuts: Cuts, has_azimuth: bool, name: str, log: Log) -> None:
    """A beam that doesn't point ahead is most often a file that counts its angles from elsewhere."""
    around_db, vertical_db = cuts.horizontal_db, cuts.vertical_db
    ahead_db = float(np.interp(0, CUT_ANGLES_DEG, around_db) - around_db.min())
    if has_azimuth and ahead_db > _OFF_AZIMUTH_DB and np.ptp(around_db) > 3:
        peak_deg = CUT_ANGLES_DEG[around_db.argmin()]
        log.suspect(
            f"The beam of {name} peaks {abs(peak_deg):.0f}° {'clockwise' if peak_deg > 0 else 'anticlockwise'} of the "
            f"site's azimuth, where it is {ahead_db:.1f} dB weaker. The azimuth is taken as that of the file's 0°. If "
            "it is the beam's own, correct it by that angle."
        )
    beyond_deg = np.abs(np.abs(CUT_ANGLES_DEG) - 90)
    if vertical_db[beyond_deg >= 90 - _STEEPEST_BEAM_DEG].min() > vertical_db.min() + 3:
        peak = vertical_db.argmin()
        log.suspect(
            f"The beam of {name} points {90 - beyond_deg[peak]:.0f}° {'down' if CUT_ANGLES_DEG[peak] > 0 else 'up'}. "
            "Unless that is so, its vertical cut starts at the wrong angle: an MSI or NSMA file starts at the horizon, "
            "and a Radio Mobile file straight up."
        )


def _with_tilt(cuts: Cuts, electrical_tilt_deg: float | None, name: str, log: Log) -> Cuts:
    """A file's vertical cut already holds its electrical tilt, so the site's is the total and is never added."""
    if electrical_tilt_deg is None or abs(electrical_tilt_deg - cuts.tilt_deg) <= _SAME_TILT_DEG:
        return cuts
    if electrical_tilt_deg == 0:
        log.info(f"{name} keeps its built-in electrical tilt of {cuts.tilt_deg:.0f}° where a site's is 0.")
        return cuts
    log.assumed(
        f"{name} has an electrical tilt of {cuts.tilt_deg:.0f}°; its beam is moved to the given "
        f"{electrical_tilt_deg:g}°. The maker's file for that tilt is more exact.",
        STANDING,
    )
    return cuts.lowered(electrical_tilt_deg - cuts.tilt_deg)


def _tilted(offset_deg: Array, depression_deg: Array, tilt_deg: float) -> tuple[Array, Array]:
    """Directions in the frame of an antenna that leans forward (3GPP TR 38.901, 7.1)."""
    cos_tilt, sin_tilt = math.cos(math.radians(tilt_deg)), math.sin(math.radians(tilt_deg))
    offset, depression = offset_deg * (math.pi / 180), depression_deg * (math.pi / 180)
    level, down = np.cos(depression), np.sin(depression)
    ahead, right = level * np.cos(offset), level * np.sin(offset)
    offset = np.arctan2(right, ahead * cos_tilt + down * sin_tilt)
    depression = np.arcsin(np.clip(down * cos_tilt - ahead * sin_tilt, -1, 1))
    return offset * (180 / math.pi), depression * (180 / math.pi)
