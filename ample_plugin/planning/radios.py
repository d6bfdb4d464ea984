"""Radio templates: the usual power, bandwidth and sensitivity of a kind of radio, from `resources/radios`."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..base.errors import AmpleError
from ..base.log import Log
from ..sites.site import Site
from .service import DOWNLINK, UPLINK, Service

RADIO_FOLDER = Path(__file__).resolve().parents[2] / "resources" / "radios"


@dataclass(frozen=True)
class Radio:
    title: str
    technology: str
    site: Mapping[str, float]  # by the fields of `Site`
    service: Mapping[str, Any]  # by the fields of `Service`, as `uplink` is
    uplink: Mapping[str, float]
    thresholds_dbm: Mapping[str, float]  # by the kind of level
    sources: Sequence[str]

    def filled(self, service: Service, level_kind: str, log: Log, sites: Sequence[Site] = ()) -> Service:
        """The service, with this radio's values where the user gave none."""
        if service.spreading_factor and "spreading_factor" not in self.service:
            raise AmpleError(f"SPREADING_FACTOR is LoRa's, but RADIO is '{self.title}'. Clear one of them.")
        values = {**self.service, **({} if service.link == DOWNLINK else self.uplink)}
        if service.link != UPLINK and level_kind in self.thresholds_dbm:
            values["threshold_dbm"] = self.thresholds_dbm[level_kind]
        if service.link == UPLINK and service.threshold_dbm is not None:  # it is the sites' sensitivity then
            values.pop("sensitivity_dbm", None)
        taken = {name: value for name, value in values.items() if getattr(service, name) is None}
        if taken:
            listed = ", ".join(f"{name.upper()} is {value:g}" for name, value in taken.items())
            log.info(f"From the radio template '{self.title}': {listed}.")
        if "threshold_dbm" in taken and level_kind == "level":
            self._check_bandwidths(taken["threshold_dbm"], sites, log)
        return replace(service, technology=self.technology, **taken)

    def _check_bandwidths(self, threshold_dbm: float, sites: Sequence[Site], log: Log) -> None:
        """A threshold of total power follows the noise, and so holds for one bandwidth."""
        own_mhz = self.site["bandwidth_mhz"]
        others_mhz = sorted({round(site.bandwidth_mhz or own_mhz, 6) for site in sites} - {own_mhz})
        if others_mhz:
            alike = ", ".join(
                f"{threshold_dbm + 10 * math.log10(mhz / own_mhz):.0f} dBm in {mhz:g} MHz" for mhz in others_mhz[:4]
            )
            log.assumed(
                f"The template's threshold of {threshold_dbm:g} dBm is for {own_mhz:g} MHz, and is used for sites of "
                f"another bandwidth too. The same margin over the noise is {alike}. THRESHOLD_DBM sets another."
            )


def radio_names() -> list[str]:
    return sorted(path.stem for path in RADIO_FOLDER.glob("*.json"))


def load_radio(name: str) -> Radio:
    return Radio(**json.loads((RADIO_FOLDER / f"{name}.json").read_text("utf-8")))
