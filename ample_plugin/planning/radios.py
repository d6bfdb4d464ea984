"""Radio templates: the usual power, bandwidth and sensitivity of a kind of radio, from `resources/radios`."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..base.log import Log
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

    def filled(self, service: Service, level_kind: str, log: Log) -> Service:
        """The service, with this radio's values where the user gave none."""
        values = {**self.service, **({} if service.link == DOWNLINK else self.uplink)}
        if service.link != UPLINK and level_kind in self.thresholds_dbm:
            values["threshold_dbm"] = self.thresholds_dbm[level_kind]
        if service.link == UPLINK and service.threshold_dbm is not None:  # it is the sites' sensitivity then
            values.pop("sensitivity_dbm", None)
        taken = {name: value for name, value in values.items() if getattr(service, name) is None}
        if taken:
            listed = ", ".join(f"{name.upper()}={value:g}" for name, value in taken.items())
            log.info(f"From the radio template '{self.title}': {listed}.")
        return replace(service, technology=self.technology, **taken)


def radio_names() -> list[str]:
    return sorted(path.stem for path in RADIO_FOLDER.glob("*.json"))


def load_radio(name: str) -> Radio:
    return Radio(**json.loads((RADIO_FOLDER / f"{name}.json").read_text("utf-8")))
