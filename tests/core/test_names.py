from ample.ample_plugin.base.names import did_you_mean, nearest_name

KNOWN = ("RADIUS_M", "CELL_SIZE_M", "TX")


def test_the_nearest_name_in_any_case():
    assert [nearest_name(typed, KNOWN) for typed in ("RADUIS_M", "cellsize", "tx", "COLOUR")] == [*KNOWN, None]


def test_without_a_near_name_the_choices_are_listed():
    assert did_you_mean("radius", KNOWN) == "Did you mean 'RADIUS_M'?"
    assert did_you_mean("COLOUR", KNOWN) == "Use one of: RADIUS_M, CELL_SIZE_M, TX."
    assert did_you_mean("COLOUR", KNOWN, "See the help.") == "See the help."
