"""How long work talks to its caller: messages, progress and cancelling."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from enum import Enum, auto
from functools import partialmethod
from typing import NamedTuple

from .errors import AmpleError, Cancelled


class Kind(Enum):
    """What a message is about. All but a note are warnings."""

    NOTE = auto()
    ASSUMED = auto()  # a value or a meaning that the user didn't give
    IGNORED = auto()  # an input that was left out, or has no effect
    SUSPECT = auto()  # an input that looks wrong
    MAP_GAP = auto()  # what the maps lack, or show too coarsely
    EXTRAPOLATED = auto()  # a value outside the range of the model
    CAUTION = auto()  # what the result can't show


# A warning's stake is the fraction of the result that it is about, or one of these.
MINOR = 0.0  # worth a record, but it can't change a decision
STANDING = 0.3  # true of every such run, so it gives way to what is wrong with this one
GRAVE = 4.0  # the whole result may be wrong by tens of dB, or doesn't answer the question
MAX_MAIN_WARNINGS = 3
_LEAST_MAIN_STAKE = 0.01
_KIND_WEIGHTS = {Kind.SUSPECT: 3.0, Kind.EXTRAPOLATED: 2.0, Kind.MAP_GAP: 2.0}


class Message(NamedTuple):
    kind: Kind
    text: str
    stake: float = 1.0

    @property
    def weight(self) -> float:
        return _KIND_WEIGHTS.get(self.kind, 1.0) * self.stake


class Digest(NamedTuple):
    """A run's warnings for a reader: the few that could change a decision, and the rest. Each is sorted by weight."""

    main: list[str]
    details: list[str]


def digest_of(messages: Iterable[Message], room: int = MAX_MAIN_WARNINGS) -> Digest:
    ranked = sorted((each for each in messages if each.kind is not Kind.NOTE), key=lambda each: -each.weight)
    main = [each for each in ranked if each.stake >= _LEAST_MAIN_STAKE][:room]
    return Digest([each.text for each in main], [each.text for each in ranked if each not in main])


class Log:
    """Collects messages, with a method for each kind. Subclasses pass them on, and say when to stop."""

    def __init__(self) -> None:
        self.messages: list[Message] = []

    @property
    def notes(self) -> list[str]:
        return [each.text for each in self.messages if each.kind is Kind.NOTE]

    @property
    def warnings(self) -> list[str]:
        return [each.text for each in self.messages if each.kind is not Kind.NOTE]

    @property
    def digest(self) -> Digest:
        return digest_of(self.messages)

    def say(self, kind: Kind, text: str, stake: float = 1.0) -> None:
        if text.startswith(("under ", "over ")):  # a share from `percent`
            text = text[0].upper() + text[1:]
        message = Message(kind, text, stake)
        if message not in self.messages:
            self.messages.append(message)
            self.show(message)

    info = partialmethod(say, Kind.NOTE)
    assumed = partialmethod(say, Kind.ASSUMED)
    ignored = partialmethod(say, Kind.IGNORED)
    suspect = partialmethod(say, Kind.SUSPECT)
    map_gap = partialmethod(say, Kind.MAP_GAP)
    extrapolated = partialmethod(say, Kind.EXTRAPOLATED)
    caution = partialmethod(say, Kind.CAUTION)

    def progress(self, fraction: float) -> None:
        """Report the share of the work that is done. Raises `Cancelled` if the user has asked to stop."""
        if self.is_cancelled():
            raise Cancelled
        self.show_progress(fraction)

    def part(self, start: float, end: float) -> Log:
        """A log for one step, whose progress from 0 to 1 fills `start` to `end` of this one's."""
        return _Part(self, start, end)

    def dropped(self, counts: Mapping[str, int], total: int, what: str, advice: str = "", alike: bool = False) -> None:
        """Report rows left out, by reason. Losing most of them is an error.

        Each site counts, but of rows that are `alike`, as a drive test's are, only the fraction does.
        """
        lost = sum(counts.values())
        if not lost:
            return
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in counts.items() if count)
        if 2 * lost > total:
            raise AmpleError(f"{lost:,} of {total:,} {what} can't be used: {reasons}. {advice}".strip())
        self.ignored(f"Left out {lost:,} of {total:,} {what}: {reasons}.", lost / total if alike else 1.0)

    def is_cancelled(self) -> bool:
        return False

    def show(self, message: Message) -> None:
        """Called once for each distinct message."""

    def show_progress(self, fraction: float) -> None:
        """Called from any thread."""


class _Part(Log):
    def __init__(self, whole: Log, start: float, end: float) -> None:
        self.messages = whole.messages
        self._whole, self._start, self._span = whole, start, end - start

    def is_cancelled(self) -> bool:
        return self._whole.is_cancelled()

    def show(self, message: Message) -> None:
        self._whole.show(message)

    def show_progress(self, fraction: float) -> None:
        self._whole.show_progress(self._start + self._span * fraction)


def percent(part: float, whole: float) -> str:
    """A share for a message. It never rounds a few cells down to none, or most of them up to all."""
    share = 100 * part / whole if whole else 0.0
    if 0 < share < 0.1:
        return "under 0.1%"
    if 99.9 < share < 100:
        return "over 99.9%"
    return f"{share:.1f}%" if 0 < share < 1 or 99 < share < 100 else f"{share:.0f}%"
