"""What is assumed of patterns, powers and heights. A calibrated model keeps the rules that it was fitted under."""

from __future__ import annotations

from typing import NamedTuple


class Rules(NamedTuple):
    sector_cap_db: float  # 30 dB in 3GPP TR 38.901
    side_lobe_db: float  # the most that a parametric vertical pattern takes off: 20 dB in TR 36.814
    adds_cuts: bool  # a file's cuts are simply added, and the rear half of the vertical one is not used
    knows_nr_bands: bool  # a narrow carrier in n77, n78 or n79 has 30 kHz subcarriers
    trusts_few_heights: bool  # a map's unknown heights take the median of the known ones, however few those are


RULES = {
    1: Rules(25.0, 25.0, adds_cuts=True, knows_nr_bands=False, trusts_few_heights=True),
    2: Rules(30.0, 20.0, adds_cuts=False, knows_nr_bands=True, trusts_few_heights=False),
}
RULES_VERSION = max(RULES)
CURRENT_RULES = RULES[RULES_VERSION]
