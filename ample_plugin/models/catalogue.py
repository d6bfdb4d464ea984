"""The presets as a planner is offered them: in groups, each with a title and a line on when to use it."""

from __future__ import annotations

from enum import Enum
from functools import cache
from typing import NamedTuple

from .model_file import load_preset, preset_names
from .parameters import PATH_LOSS


class Group(Enum):
    PLANNING = "For planning outdoors"
    INDOORS = "For a floor plan"
    CHANNEL = "With K-factor and spreads"
    PUBLISHED = "AMPLE as published"
    FORMULAS = "Formulas to compare with"


class Listing(NamedTuple):
    group: Group
    title: str
    use: str


OUTDOOR_PRESET, INDOOR_PRESET, CHANNEL_PRESET = "general", "indoor", "3gpp-uma"  # the ones to start from
_ANYWHERE = "free-space"
_PAPER = "For reproducing the paper. It is too optimistic to plan with."
_BY_GROUP = {
    Group.PLANNING: {
        "general": ("General (start here)", "For any outdoor site, until you have measurements."),
        "small-cell": (
            "Small cell in a street",
            "For a mast below city roofs, on a map of buildings. Fitted on simulation.",
        ),
        "itu-p1812": ("ITU-R P.1812", "For a regulator, for broadcasting, and for interference at long range."),
        "itm": ("Longley-Rice (ITM)", "For work that must use it. It sees hills, but no buildings or trees."),
    },
    Group.INDOORS: {
        "indoor": ("Indoor (start here)", "For access points on one floor. Signal goes through walls or round them."),
        "multi-wall": ("Multi-wall", "A worst case, in which signal goes only straight through the walls."),
        "lsp-inh": ("AMPLE-LSP office", "For the K-factor and the spreads in an office. Fitted on simulation."),
        "3gpp-inh": ("3GPP indoor office", "For comparing with TR 38.901. It counts no walls."),
        "5gcm-inh-ci": ("5GCM office, CI", "For comparing with 5GCM's close-in formula. It counts no walls."),
        "5gcm-inh-abg": ("5GCM office, ABG", "For comparing with 5GCM's ABG formula. It counts no walls."),
    },
    Group.CHANNEL: {
        "lsp-uma": ("AMPLE-LSP macrocell", "For MIMO and OFDM design above city roofs. Fitted on simulation."),
        "lsp-umi": ("AMPLE-LSP microcell", "For MIMO and OFDM design in city streets. Fitted on simulation."),
        "3gpp-uma": ("3GPP urban macrocell", "For TR 38.901's values with a mast above city roofs."),
        "3gpp-umi": ("3GPP urban microcell", "For TR 38.901's values with a mast in a city street."),
        "5gcm-uma-ci": ("5GCM macrocell, CI", "For comparing with 5GCM's close-in formula above city roofs."),
        "5gcm-uma-abg": ("5GCM macrocell, ABG", "For comparing with 5GCM's ABG formula above city roofs."),
    },
    Group.PUBLISHED: {
        "uma": ("AMPLE urban macrocell", _PAPER),
        "umi": ("AMPLE urban microcell", _PAPER),
        "suburban-868": ("AMPLE suburban LoRa", "For reproducing the paper, which measured one gateway at 868 MHz."),
    },
    Group.FORMULAS: {
        "free-space": ("Free space", "The best case, with nothing in the way."),
        "3gpp-rma": ("3GPP rural macrocell", "For TR 38.901's path loss in flat country."),
        "5gcm-umi-ci": ("5GCM microcell, CI", "For comparing with 5GCM's close-in formula in a city street."),
        "5gcm-umi-abg": ("5GCM microcell, ABG", "For comparing with 5GCM's ABG formula in a city street."),
        "hata-urban-large": ("Hata, large city", "For the average over a large city, below 1.5 GHz."),
        "hata-urban": ("Hata, town", "For the average over a small or medium city, below 1.5 GHz."),
        "hata-suburban": ("Hata, suburbs", "For the average over suburbs, below 1.5 GHz."),
        "hata-open": ("Hata, open country", "For the average over flat, open country, below 1.5 GHz."),
        "cost231-metropolitan": ("COST-231, city centre", "For the average over a metropolitan centre, near 2 GHz."),
        "cost231-urban": ("COST-231, town", "For the average over a medium city or a suburb, near 2 GHz."),
        "ericsson": ("Ericsson 9999", "A base for open country, to which you add your own clutter loss."),
        "ecc33-large": ("ECC-33, large city", "For fixed wireless access in a large city, near 3.5 GHz."),
        "ecc33-medium": ("ECC-33, town", "For fixed wireless access in a medium city, near 3.5 GHz."),
        "sui-a": ("SUI A, wooded hills", "For fixed wireless access in hilly, wooded suburbs."),
        "sui-b": ("SUI B, mixed land", "For fixed wireless access between wooded hills and open plain."),
        "sui-c": ("SUI C, open plain", "For fixed wireless access on flat land with few trees."),
    },
}
CATALOGUE = {name: Listing(group, *texts) for group, members in _BY_GROUP.items() for name, texts in members.items()}


def presets_for(has_regions: bool, is_floor_plan: bool) -> list[str]:
    """Those that can run on a region map of this kind, or on none, and were made for it."""
    return [
        name
        for name in preset_names()
        if (has_regions or not _needs_regions(name))
        and (name == _ANYWHERE or (name in _BY_GROUP[Group.INDOORS]) == is_floor_plan)
    ]


@cache
def channel_presets() -> tuple[str, ...]:
    """Those that give more than path loss."""
    return tuple(name for name in preset_names() if set(load_preset(name).parameters) != {PATH_LOSS})


@cache
def _needs_regions(name: str) -> bool:
    return load_preset(name).needs.regions
