"""Finding a fitted loss that falls with distance."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from ...models.parts.part import Part
from ...models.parts.weighted_sum import WeightedSum
from ...models.terms import parse_term
from ...models.traits import Trait

_LEAST_STEP_DB = 1.0


def falls(parts: Iterable[Part]) -> list[str]:
    """A clause on each way in which the loss of these parts falls with distance."""
    return list(dict.fromkeys(text for part in parts if isinstance(part, WeightedSum) for text in _falls(part)))


def _falls(part: WeightedSum) -> Iterator[str]:
    exponents = part.terms_with(Trait.DISTANCE_EXPONENT)
    for name, value in {**exponents, **part.terms_with(Trait.CLASS_EXPONENT)}.items():
        if value < 0:
            label = parse_term(name).label
            yield f"the {label[0].lower()}{label[1:]} is {value:.2g}"
    # The lines of neighbouring intervals need not meet. Each is keyed by its first and its last metre.
    constants_db, slopes = (
        {parse_term(name).arguments: value for name, value in terms.items()}
        for terms in (part.terms_with(Trait.INTERCEPT), exponents)
    )
    spans = sorted(span for span in constants_db if span and span in slopes)
    for near, far in zip(spans, spans[1:]):
        step_db = constants_db[near] - constants_db[far] + (slopes[near] - slopes[far]) * 10 * math.log10(far[0])
        if step_db > _LEAST_STEP_DB:
            yield f"it drops by {step_db:.0f} dB at {far[0]:,g} m"
