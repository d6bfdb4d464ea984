"""What counts as covered, and what that asks of each sector."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from ..base.errors import AmpleError
from ..base.log import Log
from ..models.formulas.entry_loss import FACADES
from ..models.parameters import PATH_LOSS
from ..models.settings import quantiles_of
from ..prediction.setup import Setup
from ..sites.noise import LORA_BANDWIDTH_MHZ, MAX_LORA_BANDWIDTH_MHZ, lora_sensitivity_dbm
from ..sites.site import Site

DOWNLINK, UPLINK, BOTH = LINKS = ("downlink", "uplink", "both")
LTE, NR = "lte", "nr"
ENTRY_LOSSES = (*FACADES, "none")
_THRESHOLDS_DBM = {"level": -95.0, "rsrp": -110.0}
_NOISE_FIGURE_DB, _LORA_NOISE_FIGURE_DB = 7.0, 6.0
_DEVICE_POWER_DBM, _LORA_DEVICE_POWER_DBM = 23.0, 14.0
_BANDWIDTH_MHZ = 10.0
_SIGMA_DB = 8.0


@dataclass(frozen=True)
class Service:
    """As the user gave it: None asks for the default, which `settled` fills in."""

    link: str = DOWNLINK
    threshold_dbm: float | None = None  # at the device
    sensitivity_dbm: float | None = None  # at the site
    spreading_factor: int | None = None  # gives whichever of the two is missing
    device_power_dbm: float | None = None
    reliability_percent: float = 90.0
    entry_loss: str = "low-loss"
    sigma_db: float | None = None  # in place of the model's
    load: float = 1.0
    noise_figure_db: float | None = None
    bandwidth_mhz: float | None = None  # of sites that have none
    min_sinr_db: float | None = None  # None leaves interference out of what is covered
    technology: str | None = None  # of a radio template

    @property
    def margin_sigmas(self) -> float:
        """How many standard deviations above the threshold a covered cell's median lies."""
        return NormalDist().inv_cdf(self.reliability_percent / 100)

    @property
    def ratio_name(self) -> str:
        """The interference of other devices is not known, so the uplink counts noise alone."""
        return "SNR" if self.link == UPLINK else "SINR"

    def bandwidth_of(self, site: Site) -> float:
        bandwidth_mhz = site.bandwidth_mhz or self.bandwidth_mhz
        assert bandwidth_mhz
        return bandwidth_mhz

    def needed_dbm(self, link: str, site: Site) -> float:
        """The least level that the receiver of one direction needs."""
        given_dbm = self.threshold_dbm if link == DOWNLINK else self.sensitivity_dbm
        if given_dbm is not None:
            return given_dbm
        assert self.spreading_factor and self.noise_figure_db is not None
        if self.bandwidth_of(site) > MAX_LORA_BANDWIDTH_MHZ:
            raise AmpleError(
                f"The bandwidth of {site.label} is {self.bandwidth_of(site):g} MHz, too wide for LoRa. Give it in MHz, "
                f"such as {LORA_BANDWIDTH_MHZ}, or clear SPREADING_FACTOR."
            )
        return lora_sensitivity_dbm(self.spreading_factor, self.bandwidth_of(site), self.noise_figure_db)

    def describe(self, level_kind: str, sites: Sequence[Site]) -> str:
        """What 'covered' means, in a sentence."""
        needs = []
        for link in self._links:
            level = self._levels(link, sites)
            if link == DOWNLINK:
                needs.append(f"the {'RSRP' if level_kind == 'rsrp' else 'downlink level'} exceeds {level}")
            else:
                needs.append(f"a {self.device_power_dbm:g} dBm device reaches the site above {level}")
        sure = f"with a probability of {self.reliability_percent:g}% or more"
        if self.min_sinr_db is not None:
            sure += f", and that the best server's median {self.ratio_name} is at least {self.min_sinr_db:g} dB"
        return f"Covered means that {' and '.join(needs)}, {sure}."

    def criterion(self, level_kind: str, sites: Sequence[Site]) -> str:
        """The same in a few words, for a headline."""
        names = {DOWNLINK: " RSRP" if level_kind == "rsrp" else "", UPLINK: " uplink"}
        needs = [self._levels(link, sites) + names[link] for link in self._links]
        needs.append(f"{self.reliability_percent:g}% reliability")
        if self.min_sinr_db is not None:
            needs.append(f"{self.min_sinr_db:g} dB {self.ratio_name}")
        return f"{', '.join(needs[:-1])} and {needs[-1]}"

    @property
    def _links(self) -> tuple[str, ...]:
        return (DOWNLINK, UPLINK) if self.link == BOTH else (self.link,)

    def _levels(self, link: str, sites: Sequence[Site]) -> str:
        needed_dbm = sorted({round(self.needed_dbm(link, site), 1) for site in sites})
        level = f"{needed_dbm[0]:g}" + (f" to {needed_dbm[-1]:g}" if needed_dbm[1:] else "") + " dBm"
        if self.spreading_factor and (self.threshold_dbm if link == DOWNLINK else self.sensitivity_dbm) is None:
            level += f" (LoRa SF{self.spreading_factor})"
        return level

    def settled(self, setup: Setup, sites: Sequence[Site], log: Log, interference: bool = True) -> Service:
        """With the defaults filled in, each of them said in the log."""
        self._check_one_margin(setup, log)
        service = self._with_uplink(log)
        is_lora = bool(self.spreading_factor)
        if service.link != UPLINK and service.threshold_dbm is None:
            if is_lora and setup.level_kind == "rsrp":
                raise AmpleError("LoRa has no RSRP. Clear SPREADING_FACTOR, or set LEVEL_KIND to 'level'.")
            if not is_lora:
                service = replace(service, threshold_dbm=_THRESHOLDS_DBM[setup.level_kind])
                log.assumed(
                    f"No threshold (THRESHOLD_DBM) is given, so {service.threshold_dbm:g} dBm is assumed. "
                    "Give your service's own, or choose a RADIO."
                )
        if service.noise_figure_db is None:
            service = replace(service, noise_figure_db=_LORA_NOISE_FIGURE_DB if is_lora else _NOISE_FIGURE_DB)
            if interference or is_lora:
                log.info(f"The receiver's noise figure is taken as {service.noise_figure_db:g} dB.")
        unknown = sum(site.bandwidth_mhz is None for site in sites)
        if unknown and service.bandwidth_mhz is None:
            service = replace(service, bandwidth_mhz=LORA_BANDWIDTH_MHZ if is_lora else _likely_bandwidth_mhz(sites))
            if interference or is_lora:
                (log.info if is_lora else log.assumed)(
                    f"{unknown:,} of {len(sites):,} sites have no bandwidth_mhz, so {service.bandwidth_mhz:g} MHz is "
                    "assumed for noise and for telling which carriers overlap."
                )
        if service.sigma_db is None and not all(setup.model.has_sigma(PATH_LOSS, los) for los in (True, False)):
            service = replace(service, sigma_db=_SIGMA_DB)
            log.assumed(
                f"The model '{setup.model.name}' states no standard deviation, so {_SIGMA_DB:g} dB is assumed for the "
                "probability. SIGMA_DB sets another."
            )
        log.info(service.describe(setup.level_kind, sites))
        return service

    def _check_one_margin(self, setup: Setup, log: Log) -> None:
        """The reliability is a margin for the place. One for the time is apart from it, and may be added."""
        for name, percent in quantiles_of(setup.model).items():
            if name == "time_percent" and percent < 50:
                log.caution(
                    f"TIME_PERCENT applies to the wanted signal too, so this coverage holds for only {percent:g}% of "
                    "the time. Clear it to plan a service."
                )
            elif name != "time_percent" and self.reliability_percent != 50:
                raise AmpleError(
                    f"{name.upper()} ({percent:g}) and RELIABILITY_PERCENT ({self.reliability_percent:g}) would each "
                    f"add a margin for the same uncertainty. Clear {name.upper()}, or set RELIABILITY_PERCENT to 50 "
                    "to use the standard's margin alone."
                )

    def _with_uplink(self, log: Log) -> Service:
        if self.link == DOWNLINK:
            if self.device_power_dbm is not None or self.sensitivity_dbm is not None:
                raise AmpleError(
                    "DEVICE_POWER_DBM and SENSITIVITY_DBM belong to the uplink, but LINK is 'downlink'. Set LINK to "
                    "'uplink' or 'both', or clear them."
                )
            return self
        service = self
        if self.link == UPLINK and self.threshold_dbm is not None:
            if self.sensitivity_dbm is None and not self.spreading_factor:
                service = replace(service, sensitivity_dbm=self.threshold_dbm)
            else:
                log.ignored("THRESHOLD_DBM is not used: the uplink has a sensitivity of its own.")
        if service.sensitivity_dbm is None and not self.spreading_factor:
            raise AmpleError("The uplink needs the sites' sensitivity. Give SENSITIVITY_DBM, or SPREADING_FACTOR.")
        if self.device_power_dbm is None:
            power_dbm = _LORA_DEVICE_POWER_DBM if self.spreading_factor else _DEVICE_POWER_DBM
            service = replace(service, device_power_dbm=power_dbm)
            log.assumed(
                f"No device power (DEVICE_POWER_DBM) is given, so {power_dbm:g} dBm is assumed. Give your devices' own."
            )
        return service


def _likely_bandwidth_mhz(sites: Sequence[Site]) -> float:
    """A frequency plan seldom lets its channels overlap in part."""
    steps_mhz = np.diff(np.unique(np.round([site.frequency_mhz for site in sites], 3)))
    return round(float(steps_mhz.min(initial=_BANDWIDTH_MHZ)), 3)
