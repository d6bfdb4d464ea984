"""The search for better settings: one antenna at a time, in a fixed order, taking only steps that gain."""

from __future__ import annotations

import heapq
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from ...base.log import Log
from .limits import Freedom, Limits, Setting
from .network import Network, Reception

AS_GIVEN = Setting()
_MAX_PASSES = 8
_WORTH_A_CLIMB = 0.002  # of the mean weight of an antenna
_CHANCE_POINTS = 3  # of a sample: a gain of fewer is as likely luck


class _OutOfTime(Exception):
    pass


class Search:
    """`settings` is always the best plan so far, and the network always holds it between steps."""

    def __init__(self, network: Network, freedoms: Sequence[Freedom], limits: Limits, log: Log) -> None:
        self._network, self._freedoms, self._limits, self._log = network, freedoms, limits, log
        self._free = [index for index, freedom in enumerate(freedoms) if freedom.is_free]
        self.settings, self.is_finished = [AS_GIVEN] * len(freedoms), False
        weight = network.sample.weight
        luck = 0.0 if network.sample.is_whole else _CHANCE_POINTS * float(weight.min())
        self._least_gain = max(_WORTH_A_CLIMB * float(weight.sum()) / len(freedoms), luck)
        self._deadline_s, self._done = time.monotonic() + limits.time_limit_s, 0.0

    def run(self) -> None:
        floor, most = self._load(self.settings), self._limits.max_changes
        with suppress(_OutOfTime):
            if most is not None and most < len(self._free):
                movable = list(self._take_best(self._free, self._improved, most, self._least_gain))
            else:
                movable, floor = self._free, self._start_from_one_tilt(floor)
            for done in range(_MAX_PASSES):
                self._done = 1 - 0.8 * 0.6**done
                if not sum(self._step(index) for index in movable):
                    break
            self._take_back(floor)
            self.is_finished = True

    def ranked(self) -> list[tuple[int, float]]:
        """The changed antennas, the most useful first, each with its gain once those before it are made."""
        goal, self._deadline_s = self.settings, float("inf")
        self.settings = [AS_GIVEN] * len(goal)
        self._load(self.settings)

        def to_goal(index: int) -> tuple[float, Setting]:
            score = self._scorer(index)
            return score(goal[index]) - score(AS_GIVEN), goal[index]

        changed = [index for index, setting in enumerate(goal) if setting != AS_GIVEN]
        return list(self._take_best(changed, to_goal, len(changed), float("-inf")).items())

    def _load(self, settings: Sequence[Setting]) -> float:
        return self._network.load(self._reception(index, setting) for index, setting in enumerate(settings))

    def _reception(self, index: int, setting: Setting) -> Reception:
        return self._network.reception(index, self._freedoms[index].sector(setting))

    def _set(self, index: int, setting: Setting) -> None:
        self.settings[index] = setting
        self._network.replace(index, self._reception(index, setting))

    def _check_time(self) -> None:
        self._log.progress(self._done)
        if time.monotonic() >= self._deadline_s:
            raise _OutOfTime

    def _scorer(self, index: int) -> Callable[[Setting], float]:
        self._check_time()
        judge = self._network.judge(index)
        return lambda setting: judge(self._reception(index, setting))

    def _start_from_one_tilt(self, best: float) -> float:
        """Tilting all antennas together can gain where tilting any one of them doesn't."""
        choices = [freedom.choices["tilt_deg"] for freedom in self._freedoms]
        for tilt_deg in sorted({each for own in choices for each in own[1:]}):
            self._check_time()
            settings = [Setting(tilt_deg) if tilt_deg in own else AS_GIVEN for own in choices]
            if (covered := self._load(settings)) > best:
                best, self.settings = covered, settings
        return self._load(self.settings)

    def _improved(self, index: int) -> tuple[float, Setting]:
        """The gain of the best tilt, then azimuth, then power. Each must gain enough by itself."""
        score, best = self._scorer(index), self.settings[index]
        start = most = score(best)
        for name, values in self._freedoms[index].choices.items():
            others = [best._replace(**{name: value}) for value in values if value != getattr(best, name)]
            scores = [score(setting) for setting in others]
            if scores and max(scores) >= most + self._least_gain:
                most, best = max(scores), others[scores.index(max(scores))]
        return most - start, best

    def _step(self, index: int) -> float:
        gain, setting = self._improved(index)
        if gain:
            self._set(index, setting)
        return gain

    def _take_best(
        self, indexes: Sequence[int], offer: Callable[[int], tuple[float, Setting]], count: int, least_gain: float
    ) -> dict[int, float]:
        """Make the change that gains most, `count` times. An older offer is renewed when it comes to the top."""
        taken: dict[int, float] = {}
        queue = [(float("-inf"), index, -1, AS_GIVEN) for index in indexes]
        while queue and len(taken) < count:
            loss, index, made_at, setting = heapq.heappop(queue)
            if made_at != len(taken):
                gain, setting = offer(index)
                heapq.heappush(queue, (-gain, index, len(taken), setting))
            elif -loss >= least_gain:
                taken[index] = -loss
                self._set(index, setting)
        return taken

    def _take_back(self, floor: float) -> None:
        """Undo the changes that are not worth a climb, while the plan stays above the one that it started from."""
        spare = self._network.covered() - floor
        for index in self._free:
            if self.settings[index] != AS_GIVEN:
                score = self._scorer(index)
                worth = score(self.settings[index]) - score(AS_GIVEN)
                if worth <= 0 or worth < min(self._least_gain, spare / 2):
                    spare -= worth
                    self._set(index, AS_GIVEN)
