"""Which warnings a reader sees first."""

from ample.ample_plugin.base.log import GRAVE, MINOR, STANDING, Log


def test_what_is_wrong_with_this_run_comes_before_what_is_always_true():
    log = Log()
    log.info("note")
    log.caution("always", STANDING)
    log.assumed("assumed")
    log.suspect("suspect")
    log.caution("grave", GRAVE)
    assert log.digest == (["grave", "suspect", "assumed"], ["always"])


def test_a_warning_about_a_few_cells_is_a_detail_even_where_there_is_room():
    log = Log()
    log.extrapolated("a thousandth", 0.001)
    log.assumed("encoding", MINOR)
    log.extrapolated("half", 0.5)
    assert log.digest == (["half"], ["a thousandth", "encoding"])


def test_one_dropped_row_is_still_shown():
    log = Log()
    log.dropped({"with no height": 1}, 1000, "sites")
    assert log.digest.main == ["Left out 1 of 1,000 sites: 1 with no height."]


def test_a_few_samples_of_a_drive_test_are_a_detail():
    log = Log()
    for lost in (1, 100):
        log.dropped({"off the map": lost}, 1000, "samples", alike=True)
    assert [[text.split()[2] for text in texts] for texts in log.digest] == [["100"], ["1"]]
