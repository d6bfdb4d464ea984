"""The data rate that a signal supports: LTE and NR by the attenuated Shannon bound, LoRa by its spreading factor."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...sites.budget import SUBCARRIERS_PER_BLOCK, resource_blocks, subcarrier_spacing_khz
from ...sites.noise import LORA_SNR_DB, MAX_LORA_BANDWIDTH_MHZ
from ..sectors import Sector
from ..service import LTE, NR, UPLINK, Service

_LEAST_SINR_DB = -10.0
_DOWNLINK_SHARE, _UPLINK_SHARE = 0.6, 0.4  # of Shannon's bound
# The most bit/s/Hz down and up. LTE's are those of TR 36.942, Annex A; NR's are the bound at 30 dB and at 22 dB.
_CAPS = {LTE: (4.4, 2.0), NR: (5.9803, 2.9269)}
_LTE_SPACING_KHZ = 15
_LORA_CODE_RATE = 4 / 5


class Rates:
    """Of one user who has the best server's whole carrier, on one spatial layer."""

    def __init__(self, sectors: Sequence[Sector], service: Service) -> None:
        self._service = service
        self._width_mhz, self._cap = np.zeros((2, max(sector.code for sector in sectors) + 1), np.float32)
        for sector in sectors:
            site = replace(sector.site, bandwidth_mhz=sector.carrier.bandwidth_mhz)
            if service.spreading_factor:
                if sector.carrier.bandwidth_mhz > MAX_LORA_BANDWIDTH_MHZ:
                    raise AmpleError(
                        f"The bandwidth of {site.label} is {site.bandwidth_mhz:g} MHz, too wide for LoRa's throughput. "
                        "Correct its bandwidth_mhz, or clear SPREADING_FACTOR."
                    )
                self._width_mhz[sector.code] = site.bandwidth_mhz
                continue
            if service.technology == LTE and site.scs_khz is None:
                site = replace(site, scs_khz=_LTE_SPACING_KHZ)
            spacing_khz = subcarrier_spacing_khz(site)
            technology = service.technology or (LTE if spacing_khz == _LTE_SPACING_KHZ else NR)
            if technology not in _CAPS:
                raise AmpleError("Throughput is known for LTE, NR and LoRa only. Clear THROUGHPUT, or change RADIO.")
            try:
                blocks = resource_blocks(site) or 0
            except AmpleError as error:
                raise AmpleError(
                    f"Throughput needs an LTE or NR carrier, and {site.label} has {site.bandwidth_mhz:g} MHz at "
                    f"{spacing_khz:g} kHz. Correct its bandwidth_mhz or scs_khz, or clear THROUGHPUT."
                ) from error
            self._width_mhz[sector.code] = blocks * SUBCARRIERS_PER_BLOCK * spacing_khz / 1000
            self._cap[sector.code] = _CAPS[technology][service.link == UPLINK]

    def shannon_mbps(self, server: Array, sinr_db: Array) -> Array:
        share = _UPLINK_SHARE if self._service.link == UPLINK else _DOWNLINK_SHARE
        efficiency = np.minimum(share * np.log2(1 + 10 ** (sinr_db / 10)), self._cap.take(server))
        return np.where(sinr_db < _LEAST_SINR_DB, np.float32(0), efficiency * self._width_mhz.take(server))

    def lora_mbps(self, server: Array, factor: Array) -> Array:
        """A symbol carries `factor` bits, and lasts 2 ** `factor` chips."""
        return factor / 2**factor * _LORA_CODE_RATE * self._width_mhz.take(server)


def fastest_factor(spare_db: Array, spreading_factor: int) -> Array:
    """The lowest spreading factor that works, or 0. `spare_db` is the margin left at `spreading_factor`."""
    fastest = np.zeros(spare_db.shape, np.float32)
    for factor in sorted(LORA_SNR_DB, reverse=True):
        fastest[spare_db >= LORA_SNR_DB[factor] - LORA_SNR_DB[spreading_factor]] = factor
    return fastest


def describe_rates(service: Service) -> str:
    if service.spreading_factor:
        return "Throughput is LoRa's bit rate at the fastest spreading factor that works, at a coding rate of 4/5."
    kinds = (service.technology or "").upper() or "LTE where the subcarriers are 15 kHz apart, and else NR"
    return (
        f"Throughput is the attenuated Shannon bound (3GPP TR 36.942) at the median SINR, for {kinds}. It is for one "
        "user with the whole carrier, on one MIMO layer. On a TDD carrier, multiply it by this direction's share of "
        "the time."
    )
