"""A surveyor's drive through the sample town: on to the least driven street, and straight on where it can."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from ..base.arrays import Array
from .landscape import CENTRE
from .shapes import Shape

_JOIN_M = 15.0  # a street that ends this near to another runs into it
_Place = tuple[int, int]


def drive(streets: Iterable[Shape], length_m: float, step_m: float, random: np.random.Generator) -> Array:
    """Points every `step_m` along one unbroken drive from the town's centre, as rows of x and y."""
    network = _network(streets)
    route = [min(network, key=lambda place: np.hypot(*(CENTRE - place)))]
    along_m, heading = [0.0], np.zeros(2)
    driven: Counter[frozenset[_Place]] = Counter()
    while along_m[-1] < length_m:
        here = route[-1]
        ahead = sorted(network[here] - set(route[-2:-1])) or route[-2:-1]
        legs_m = np.subtract(ahead, here)
        lengths_m = np.hypot(*legs_m.T)
        headings = legs_m / lengths_m[:, None]
        repeats = np.array([driven[frozenset((here, place))] for place in ahead])
        best = int(np.argmax(headings @ heading + random.uniform(0, 1.6, len(ahead)) - 3 * repeats))
        driven[frozenset((here, ahead[best]))] += 1
        route.append(ahead[best])
        along_m.append(along_m[-1] + lengths_m[best])
        heading = headings[best]
    return np.column_stack([np.interp(np.arange(0, length_m, step_m), along_m, axis) for axis in np.transpose(route)])


def _network(streets: Iterable[Shape]) -> dict[_Place, set[_Place]]:
    """Each vertex, to the nearest metre, with those that a street leads to."""
    network: dict[_Place, set[_Place]] = defaultdict(set)

    def join(start: _Place, end: _Place) -> None:
        if start != end:
            network[start].add(end)
            network[end].add(start)

    for street in streets:
        vertices = [(round(x), round(y)) for x, y in street.GetPoints()]
        for start, end in zip(vertices, vertices[1:]):
            join(start, end)
    places = sorted(network)
    for end in [place for place in places if len(network[place]) == 1]:
        gaps_m = np.hypot(*np.subtract(places, end).T)
        near = [places[index] for index in np.argsort(gaps_m, kind="stable") if 0 < gaps_m[index] < _JOIN_M]
        join(end, next((place for place in near if place not in network[end]), end))
    return network
