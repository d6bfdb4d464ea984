"""Kriging: a fit's errors at the measurements correct its prediction near them.

It works tile by tile. Each tile sees all of its mast's samples, the near ones singly and the far ones pooled, so the
cost doesn't grow with the survey and neighbouring tiles agree.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, group_rows
from ...base.log import Log
from ...base.optional import require
from ...measurements.survey import numbered
from ...models.parts.kriged import Correction, standard_score
from ...models.terms import parse_term
from ...models.traits import Trait
from ..fitting import Fit, Fitter
from ..samples import Samples
from ..validation import block_folds, fold_fits
from .covariance import PURPOSE, Covariance, Places, fit_covariance

_POOLED_SAMPLES = 450
_TILE_NODES, _OVERLAP_NODES = 24, 3
_SIDE_NODES, _FEWEST_SIDE_NODES, _MODEL_NODES = 256, 48, 1_000_000
_SAME_SECTOR_DEG = 5
_LEAST_SPREAD = 1e-3


class Kriged(NamedTuple):
    loss_db: Array
    explained: Array  # the share of the error's variance that it removes
    drift_db: Array = None  # further loss per standard score of each term: a row for each


class Kriging:
    """The errors that a fit leaves on these samples. `columns` has the values of its terms."""

    def __init__(self, fit: Fit, columns: Mapping[str, Array], rows: Array) -> None:
        traces, survey = fit.samples.traces, fit.samples.traces.survey
        rows = rows[~survey.censored[rows]]
        error_db = fit.samples.loss_db[rows] - fit.logged_db(rows)
        # Carriers on one antenna are one sector.
        pointing = [
            -1 if site.azimuth_deg is None else site.azimuth_deg % 360 // _SAME_SECTOR_DEG for site in survey.sites
        ]
        band = [round(math.log2(site.frequency_mhz)) for site in survey.sites]
        self.sectors = numbered(np.array(pointing), np.array(band), np.array([site.height_m for site in survey.sites]))
        self.terms, scores = _drifting_terms(columns, rows, len(survey))
        self.places = Places(traces.east_m, traces.north_m, self.sectors[survey.site], scores)
        scale_m = float(np.median(traces.distance_m))
        self._cell_m = max(survey.cell_m, scale_m / 100)
        self._masts: dict[int, tuple[Places, Array]] = {}
        for mast, members in group_rows(traces.mast[rows]).items():
            self._masts[mast] = _pooled(self.places.take(rows[members]), error_db[members], self._cell_m)[:2]
        self.covariance: Covariance = fit_covariance(list(self._masts.values()), scale_m)
        tree = require("scipy.spatial", PURPOSE).cKDTree
        self._trees = {mast: tree(np.column_stack(places[:2])) for mast, (places, _) in self._masts.items()}

    def tile(self, mast: int, east_m: Array, north_m: Array, sectors: Array) -> Iterator[Kriged]:
        """For each sector in turn, at places that lie close together."""
        covariance = self.covariance
        fade = np.zeros(len(east_m))
        if mast in self._masts:
            # Whole within half a usual link's length of a measurement, and nothing beyond a whole one.
            gap = self._trees[mast].query(np.column_stack([east_m, north_m]))[0] / covariance.scale_m
            fade = np.sin(np.pi / 2 * np.clip(2 - 2 * gap, 0, 1)) ** 2
        if not fade.any():
            yield from (Kriged(fade, fade, np.zeros((len(self.terms), len(fade)))) for _ in sectors)
            return
        places, error_db, counts = self._neighbourhood(mast, east_m, north_m)
        shared, own = covariance.parts(places, places)
        matrix = shared + own * (places.sector == places.sector[:, None]) + np.diag(covariance.noise_db2 / counts)
        matrix[np.diag_indices(len(counts))] += 1e-4 * covariance.variance_db2  # against float32's rounding
        linalg = require("scipy.linalg", PURPOSE)
        whiten = linalg.lapack.dtrtri(linalg.cholesky(matrix, lower=True), lower=1)[0].astype(np.float32)
        white_db = whiten @ error_db.astype(np.float32)
        shared, own = covariance.parts(places, Places(east_m, north_m))
        common, drift = whiten @ shared, covariance.drift(places, Places(east_m, north_m)) * fade
        pull = places.terms.T * (white_db @ whiten) / math.sqrt(max(len(self.terms), 1))
        for sector in sectors:
            members = places.sector == sector
            white = common + whiten[:, members] @ own[members]
            explained = fade * np.square(white).sum(axis=0) / covariance.variance_db2
            drift_db = pull * (covariance.shared_db2[-1] + covariance.own_db2[-1] * members) @ drift
            yield Kriged(fade * (white_db @ white), explained, drift_db)

    def _neighbourhood(self, mast: int, east_m: Array, north_m: Array) -> tuple[Places, Array, Array]:
        places, error_db = self._masts[mast]
        outside_m = [
            np.maximum(np.maximum(at.min() - own, own - at.max()), 0) for at, own in zip((east_m, north_m), places)
        ]
        gap_m, finest_m = np.hypot(*outside_m), self._cell_m
        most = max(_POOLED_SAMPLES, 8 * len(np.unique(places.sector)))
        while True:
            cell_m = finest_m * 2 ** np.floor(np.log2(1 + gap_m / (3 * finest_m) * np.sqrt(finest_m / self._cell_m)))
            pooled = _pooled(places, error_db, cell_m)
            if len(pooled[1]) <= most or finest_m > self.covariance.scale_m:
                return pooled
            finest_m *= max(math.sqrt(len(pooled[1]) / _POOLED_SAMPLES), 1.2)


def _pooled(places: Places, error_db: Array, cell_m: Array) -> tuple[Places, Array, Array]:
    """Each sector's means in square cells, with their counts. A cell's size may differ from place to place."""
    key = (
        np.floor(places.east_m / cell_m) * 1e6 + np.floor(places.north_m / cell_m) + 1j * (places.sector + 1e4 * cell_m)
    )
    _, first, cell, counts = np.unique(key, return_index=True, return_inverse=True, return_counts=True)
    means = np.array([np.bincount(cell, values) / counts for values in (error_db, *places[:2], *places.terms.T)])
    return Places(means[1], means[2], places.sector[first], means[3:].T), means[0], counts


def _drifting_terms(columns: Mapping[str, Array], rows: Array, count: int) -> tuple[dict[str, Array], Array]:
    """The mean and spread, on these rows, of each term from the map that varies; and every sample's scores."""
    terms, scores = {}, []
    for name, values in columns.items():
        mean, spread = float(values[rows].mean(dtype=float)), float(values[rows].std(dtype=float))
        traits = parse_term(name).traits
        if Trait.SURROUNDINGS in traits and Trait.CLASS_EXPONENT not in traits and spread > _LEAST_SPREAD:
            terms[name] = mean, spread
            scores.append(standard_score(values, mean, spread))
    return terms, np.reshape(scores, (len(terms), count)).T / math.sqrt(max(len(terms), 1))


def held_out_corrections(samples: Samples, fitter: Fitter, columns: Mapping[str, Array], log: Log) -> Kriged:
    """Each sample's correction, with its block held out of the fit, the covariance and the kriging."""
    traces, survey = samples.traces, samples.traces.survey
    result = Kriged(np.zeros(len(survey)), np.zeros(len(survey)))
    done = 0
    for held, training, fit in fold_fits(fitter, block_folds(survey)):
        kriging = Kriging(fit, columns, training)
        for rows in (held[members] for members in group_rows(samples.block[held]).values()):
            log.progress(done / len(survey))
            done += len(rows)
            for chunk in np.array_split(rows, len(rows) // 4000 + 1):
                places = kriging.places.take(chunk)
                sectors = np.unique(places.sector)
                for sector, kriged in zip(sectors, kriging.tile(traces.mast[rows[0]], *places[:2], sectors)):
                    drift_db = (kriged.drift_db * places.terms.T).sum(axis=0) * math.sqrt(len(kriging.terms))
                    own = places.sector == sector
                    result.loss_db[chunk[own]] = (kriged.loss_db + drift_db)[own]
                    result.explained[chunk[own]] = kriged.explained[own]
    return result


def site_corrections(
    fit: Fit, columns: Mapping[str, Array], trust: float, power: float, log: Log
) -> dict[str, Correction]:
    """Grids for each site. The correction is scaled by `trust`, and the variance that is left is raised to `power`."""
    traces, survey = fit.samples.traces, fit.samples.traces.survey
    kriging = Kriging(fit, columns, np.arange(len(survey)))
    side = int(np.clip(math.sqrt(_MODEL_NODES / len(survey.sites)), _FEWEST_SIDE_NODES, _SIDE_NODES))
    corrections, masts = {}, group_rows(traces.mast)
    for done, (mast, rows) in enumerate(masts.items()):
        reach_m = kriging.covariance.scale_m
        spans_m = [(math.floor(at[rows].min() - reach_m), at[rows].max() + reach_m) for at in kriging.places[:2]]
        spacing_m = float(f"{max(high - low for low, high in spans_m) / side:.3g}")
        east_m, north_m = (
            low + spacing_m * np.arange(math.ceil((high - low) / spacing_m) + 1) for low, high in spans_m
        )
        sites = np.unique(survey.site[rows])
        sectors = np.unique(kriging.sectors[sites])
        part = log.part(done / len(masts), (done + 1) / len(masts))
        grids = dict(zip(sectors, _grids(kriging, mast, east_m, north_m, sectors, part)))
        for index in sites:
            loss_db, explained, *drifts_db = grids[kriging.sectors[index]]
            drifts = {
                name: (*scale, trust * drift_db) for (name, scale), drift_db in zip(kriging.terms.items(), drifts_db)
            }
            corrections[survey.sites[index].id] = Correction.of(
                float(east_m[0]), float(north_m[0]), spacing_m, trust * loss_db, 1 - left(explained, power), drifts
            )
    return corrections


def left(explained: Array, power: float) -> Array:
    return np.clip(1 - explained, 0.02, 1) ** power


def _grids(kriging: Kriging, mast: int, east_m: Array, north_m: Array, sectors: Array, log: Log) -> Array:
    """The layers of each sector. Tiles overlap and are blended, so that no seam shows."""

    def tiles(count: int) -> list[tuple[slice, Array]]:
        spans = [
            (max(start - _OVERLAP_NODES, 0), min(start + _TILE_NODES + _OVERLAP_NODES, count))
            for start in range(0, count, _TILE_NODES)
        ]
        return [
            (slice(*span), np.minimum(np.arange(1, span[1] - span[0] + 1), np.arange(span[1] - span[0], 0, -1)))
            for span in spans
        ]

    shape = len(north_m), len(east_m)
    total, weights = np.zeros((len(sectors), 2 + len(kriging.terms), *shape)), np.zeros(shape)
    for rows, row_weight in tiles(len(north_m)):
        for columns, column_weight in tiles(len(east_m)):
            log.progress(rows.start / len(north_m))
            weight = np.outer(row_weight, column_weight)
            nodes_m = (nodes.ravel() for nodes in np.meshgrid(east_m[columns], north_m[rows]))
            kriged = np.array([np.vstack(each) for each in kriging.tile(mast, next(nodes_m), next(nodes_m), sectors)])
            total[:, :, rows, columns] += kriged.reshape(len(sectors), -1, *weight.shape) * weight
            weights[rows, columns] += weight
    return total / weights
