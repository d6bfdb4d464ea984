"""A preset, tuned as planners do it."""

from __future__ import annotations

from ..tuning.tuned_form import TunedForm
from .family import Family

TUNED = "tuned"

FAMILIES = {
    TUNED: Family(
        "the base preset, tuned",
        lambda traces: [TunedForm.of(traces)],
        in_auto=lambda traces: not traces.is_floor_plan,
        preference=0.03,
        thin_preference=0.12,
    )
}
