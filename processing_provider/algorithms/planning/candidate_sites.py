"""`candidatesites`: hilltops, tall roofs or ceilings, as a sites layer."""

from __future__ import annotations

import numpy as np

from ....ample_plugin.base.log import Log
from ....ample_plugin.geo.crs import WGS84
from ....ample_plugin.planning.selection.candidates import Search, find_candidates
from ....ample_plugin.planning.selection.selection import MAX_CANDIDATES
from ....ample_plugin.sites.site import MAX_HEIGHT_M
from ...frame import parameters as p
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs.map_inputs import map_parameters, read_maps
from .site_layers import radio_parameters, write_sites


class CandidateSites(Algorithm):
    ID = "candidatesites"
    GROUP = "network"
    TITLE = tr("Candidate sites")
    HELP = tr(
        "Proposes places for masts: hilltops from a DEM, and tall roofs from a region map with heights. On a floor "
        "plan it proposes places for access points, in the middle of each room and along the corridors.\n"
        "The result is a sites layer for 'Select sites'. The field 'rise_m' says how far each stands above the "
        "ground around it.\n"
        "It knows nothing of roads, power or owners: delete the places that you can't use, and add your own."
    )

    def parameters(self) -> list[Parameter]:
        return [
            *map_parameters(),
            p.choice(
                "KIND",
                tr("Places"),
                tr("'both' looks for hilltops if there is a DEM, and for roofs if there is a region map with heights."),
                ("both", "hilltops", "roofs"),
                "both",
            ),
            p.extent("EXTENT", tr("Extent"), tr("Where to search. If empty: the region map, else the whole DEM.")),
            p.number(
                "MAX_COUNT",
                tr("Maximum number of candidates"),
                tr("The highest are kept."),
                100,
                (1, MAX_CANDIDATES),
                integer=True,
            ),
            p.number(
                "SPACING_M",
                tr("Minimum spacing (m)"),
                tr("The distance between candidates. If empty, it follows from the area and their number."),
                limits=(1, 200_000),
            ),
            p.number(
                "TX_HEIGHT_M", tr("Mast on a hilltop (m)"), tr("Its height above the ground."), 30, (0.01, MAX_HEIGHT_M)
            ),
            p.number("ROOF_POLE_M", tr("Pole on a roof (m)"), tr("Its height above the roof."), 3, (0.1, 100)),
            p.number(
                "CEILING_HEIGHT_M",
                tr("Access point's height (m)"),
                tr("On a floor plan, above the floor."),
                2.5,
                (0.1, 100),
            ),
            *radio_parameters(),
            *p.advanced(
                p.number(
                    "MIN_RISE_M",
                    tr("Minimum rise (m)"),
                    tr(
                        "How far a roof must stand above the ground, or a hilltop above the mean ground within the "
                        "spacing."
                    ),
                    10,
                    (0.1, 9000),
                )
            ),
            p.features_output("OUTPUT", tr("Candidates"), tr("A sites layer, the highest place first."), p.POINTS),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        regions, terrain = read_maps(inputs)
        lead, kind = regions or terrain, inputs.choice("KIND")
        crs = lead.grid.crs if lead else WGS84
        search = Search(
            max_count=inputs.number("MAX_COUNT"),
            spacing_m=inputs.number("SPACING_M"),
            mast_height_m=inputs.number("TX_HEIGHT_M"),
            roof_pole_m=inputs.number("ROOF_POLE_M"),
            ceiling_height_m=inputs.number("CEILING_HEIGHT_M"),
            min_rise_m=inputs.number("MIN_RISE_M"),
            hilltops=kind != "roofs",
            roofs=kind != "hilltops",
            extent=inputs.extent("EXTENT", crs),
        )
        found = find_candidates(regions, terrain, search, log)
        masts = [{"id": f"C{number}", **candidate._asdict()} for number, candidate in enumerate(found, 1)]
        lon_deg, lat_deg = np.array([(candidate.lon_deg, candidate.lat_deg) for candidate in found]).T
        write_sites(inputs, outputs, tr("Candidates"), masts, (lon_deg, lat_deg), crs, {"kind": str, "rise_m": float})
