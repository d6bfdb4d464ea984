"""The few parameters that each way to make a region map needs."""

from __future__ import annotations

from ...processing_provider.frame.parameters import tr
from ..widgets.controls import File
from ..widgets.form import Form
from ..workspace import Workspace

IMAGE, HEIGHTS, DRAWING = "regionsfromimage", "addheights", "drawing"


def source_titles() -> dict[str, str]:
    return {
        "regionsfromosm": tr("An OpenStreetMap file"),
        "regionsfromvectors": tr("Building and other layers"),
        IMAGE: tr("A map image or scan"),
        DRAWING: tr("A floor plan drawing (DXF)"),
        "regionsfromlandcover": tr("Land cover"),
        HEIGHTS: tr("Add heights (DSM)"),
    }


def source_forms(workspace: Workspace) -> dict[str, Form]:
    forms = {name: Form(workspace, name, "regionsfromvectors" if name == DRAWING else name) for name in source_titles()}
    osm, vectors, image, drawing, cover, heights = forms.values()
    osm.add("INPUT", tr("File"))

    vectors.add("BUILDINGS", tr("Buildings"))
    vectors.add("HEIGHT_FIELD", tr("Height field"))
    for name, title in (("FOLIAGE", tr("Trees")), ("WATER", tr("Water")), ("LANES", tr("Roads"))):
        vectors.add(name, title)

    image.add("INPUT", tr("Image"))
    palettes = {"osm-carto": tr("OpenStreetMap"), "floor-plan": tr("Floor plan"), "none": tr("Another style")}
    image.choice("PALETTE", tr("Style"), palettes)
    image.number("WIDTH_M", tr("Image width"), " m", empty=tr("As georeferenced"))
    image.add("SAMPLES", tr("Samples"))

    drawing.add("INPUT", tr("Drawing"), File(tr("Drawings (*.dxf);;All files (*.*)")))
    drawing.choice("DRAWING_UNIT", tr("Drawn in"), {})
    drawing.number("CELL_SIZE_M", tr("Cell size"), " m")

    cover.add("INPUT", tr("Land cover"))
    legends = {"worldcover": "ESA WorldCover", "corine": "CORINE", "nlcd": "NLCD", "custom": tr("My own table")}
    cover.choice("LEGEND", tr("Legend"), legends)
    cover.add("MAPPING", tr("Table"))
    cover.add("BUILDINGS", tr("Buildings"))

    heights.add("SURFACE", tr("Surface"))
    contents = {"everything": tr("Everything"), "buildings": tr("Only buildings"), "foliage": tr("Only trees")}
    heights.choice("CONTENT", tr("It shows"), contents)
    heights.add("TERRAIN", tr("Bare ground"))
    heights.add("REGIONS", tr("Add them to"))

    for form in (osm, vectors, cover):
        form.number("DEFAULT_BUILDING_HEIGHT_M", tr("Unknown roofs"), " m")
        form.number("DEFAULT_TREE_HEIGHT_M", tr("Unknown trees"), " m")
    for form in (osm, vectors, image, cover):
        form.add("EXTENT", tr("Area"))
        form.number("CELL_SIZE_M", tr("Cell size"), " m")
    return forms
