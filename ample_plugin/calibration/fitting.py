"""What every kind of fit offers, so that validation, kriging and the model file need not know how it was made.

A sample's loss is taken to be

    the propagation + a fraction of the antenna pattern - an unknown power + its site's offset + its device's offset

An antenna with no vertical pattern may also lose more, the steeper the angle down to the receiver is.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from ..base.arrays import Array
from ..models.parts.part import Part
from .samples import Samples, hazard


@dataclass(frozen=True)
class Fit:
    """A subclass writes `propagation_db` and `parts`. Rows are indexes of samples, whether fitted to or not."""

    samples: Samples
    sigma_db: Array  # of single samples, by branch
    pattern_scale: float
    power_dbm: float  # of the sites whose power is not known
    site_offsets_db: Array
    device_offsets_db: Array

    def propagation_db(self, rows: Array) -> Array:
        raise NotImplementedError

    def parts(self) -> list[Sequence[Part]]:
        """For each branch, the parts that give `propagation_db`. The first takes the branch's spread.

        A part that all of the branches share is saved once.
        """
        raise NotImplementedError

    def assumptions(self) -> list[str]:
        """A sentence on each thing that the data couldn't fix."""
        return []

    @property
    def steep_loss_db(self) -> float:
        """Of an antenna with no vertical pattern, straight down."""
        return 0.0

    @property
    def floor_db(self) -> float | None:
        """How far over free space the least loss lies, where `propagation_db` has such a floor."""
        return None

    def loss_db(self, rows: Array, offsets: bool = True) -> Array:
        """Without `offsets`, as a site that was not measured would get it."""
        samples = self.samples
        site_db = self.site_offsets_db * offsets - self.power_dbm * ~samples.power_known
        own_db = site_db[samples.traces.survey.site[rows]] + self.device_offsets_db[samples.device[rows]]
        antenna_db = self.pattern_scale * samples.attenuation_db[rows] + self.steep_loss_db * samples.steepness[rows]
        return self.propagation_db(rows) + antenna_db + own_db

    def logged_db(self, rows: Array, offsets: bool = True) -> Array:
        """The mean loss of the samples that get through, which is what logged ones can fairly be scored against."""
        median_db, limit_db = self.loss_db(rows, offsets), self.samples.limit_db
        if limit_db is None:
            return median_db
        sigma_db = self.sigma_db[self.samples.branch[rows]]
        return median_db - sigma_db * hazard((limit_db[rows] - median_db) / sigma_db)[1]


Fitter = Callable[[Array], Fit]  # takes the rows to fit to


class Form(Protocol):
    """One shape of a model, before it has seen the data."""

    @property
    def terms(self) -> Sequence[str]:
        """Those that are traced for it, and handed over as `columns`."""

    def fitter(self, samples: Samples, columns: Mapping[str, Array]) -> Fitter: ...
