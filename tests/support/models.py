"""Small models, and a look inside them."""

from ample.ample_plugin.models.model import Model
from ample.ample_plugin.models.parts.part import Coefficient
from ample.ample_plugin.models.parts.weighted_sum import WeightedSum


def weighted_sum(weights, **fields):
    return WeightedSum(coefficients={term: Coefficient(weight) for term, weight in weights.items()}, **fields)


def model_of(*parts, **fields):
    return Model("test", "formula", parts=parts, **fields)


def branch(model, parameter, los):
    return next(part for part in model.parts_of(parameter) if part.holds(los))
