"""How long work talks to its caller: messages, progress and cancelling."""

from __future__ import annotations

from collections.abc import Mapping

from .errors import AmpleError, Cancelled


class Log:
    """Collects messages. Subclasses pass them on, and say when to stop."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def info(self, message: str) -> None:
        self._record(self.notes, message, warning=False)

    def warn(self, message: str) -> None:
        self._record(self.warnings, message, warning=True)

    def progress(self, fraction: float) -> None:
        """Report the share of the work that is done. Raises `Cancelled` if the user has asked to stop."""
        if self.is_cancelled():
            raise Cancelled
        self.show_progress(fraction)

    def part(self, start: float, end: float) -> Log:
        """A log for one step, whose progress from 0 to 1 fills `start` to `end` of this one's."""
        return _Part(self, start, end)

    def dropped(self, counts: Mapping[str, int], total: int, what: str, advice: str = "") -> None:
        """Report rows left out, by reason. Losing most of them is an error."""
        lost = sum(counts.values())
        if not lost:
            return
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in counts.items() if count)
        if 2 * lost > total:
            raise AmpleError(f"{lost:,} of {total:,} {what} can't be used: {reasons}. {advice}".strip())
        self.warn(f"Left out {lost:,} of {total:,} {what}: {reasons}.")

    def is_cancelled(self) -> bool:
        return False

    def show(self, message: str, warning: bool) -> None:
        """Called once for each distinct message."""

    def show_progress(self, fraction: float) -> None:
        """Called from any thread."""

    def _record(self, seen: list[str], message: str, warning: bool) -> None:
        if message.startswith(("under ", "over ")):  # a share from `percent`
            message = message[0].upper() + message[1:]
        if message not in seen:
            seen.append(message)
            self.show(message, warning)


class _Part(Log):
    def __init__(self, whole: Log, start: float, end: float) -> None:
        self.notes, self.warnings = whole.notes, whole.warnings
        self._whole, self._start, self._span = whole, start, end - start

    def is_cancelled(self) -> bool:
        return self._whole.is_cancelled()

    def show(self, message: str, warning: bool) -> None:
        self._whole.show(message, warning)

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
