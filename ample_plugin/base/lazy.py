"""Values that are computed once, when first asked for."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class lazy(Generic[Value]):
    """`functools.cached_property` without its lock, which before Python 3.12 lets only one thread work at a time."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: Any = None) -> Value:
        value = instance.__dict__[self._compute.__name__] = self._compute(instance)
        return value


def memoised(compute: Callable[..., Value]) -> Callable[..., Value]:
    """Keep a function's results on its first argument, for as long as that lives."""

    @wraps(compute)
    def recall(owner: Any, *arguments: Any) -> Value:
        results = owner.__dict__.setdefault("_memoised", {})
        if (compute, arguments) not in results:
            results[compute, arguments] = compute(owner, *arguments)
        return results[compute, arguments]

    return recall
