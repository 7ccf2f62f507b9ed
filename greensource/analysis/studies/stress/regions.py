"""Scenario discovery: the few regions of shocks that hold most of a check's failures.

Regions are found in the joint sample, and measured at fresh points with fresh futures.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from greensource.analysis.stats.estimates import frequency
from greensource.analysis.studies.stress.boxes import Box, chance_of_so_many, find_boxes
from greensource.analysis.studies.stress.data import Pattern
from greensource.analysis.studies.stress.joint_sample import JointSample, Played
from greensource.analysis.studies.stress.shock_words import range_in_words
from greensource.analysis.studies.stress.shocks import SensitivityInput, Shock
from greensource.arrays import Array, Flags
from greensource.formatting import listing

# Fewer failures in the search, or fewer passes, cannot place the sides of a region.
_FEWEST_OF_EACH = 8
# Where this share of all points fail, it says more to say so than to name a region.
_NEARLY_ALL = 0.9
# An input matters if changing it alone turns the verdict this often, beside the one that does most.
_LEAST_SHARE_OF_TURNS = 0.1
# The fresh points bear a region out if chance would fill it with failures less often than this.
_CHANCE_OF_REGION = 0.01
# A side is rounded to a power of ten that cuts its input's span into at least so many parts.
_PARTS_OF_SPAN = 50
# A side this near the start of a sudden input's span lies between zero and the least size tried.
_NEXT_TO_ZERO = 0.05


class _Failures(NamedTuple):
    """A row of failures.csv: the share of the fresh points at which a check fails."""

    policy: str
    check: str
    share: float
    ci_low: float
    ci_high: float
    pattern: str


class _Region(NamedTuple):
    """A row of regions.csv. `coverage_so_far` is that of this region and the earlier ones."""

    policy: str
    check: str
    region: str
    coverage: float
    density: float
    coverage_low: float
    coverage_high: float
    density_low: float
    density_high: float
    coverage_so_far: float


class _Range(NamedTuple):
    """A row of region_ranges.csv: the sizes that a region takes in, of one input."""

    policy: str
    check: str
    region: str
    input: str
    above: float
    at_most: float


class Discovery(NamedTuple):
    """The tables "regions", "region_ranges" and "failures", and the details that draw them."""

    tables: dict[str, pd.DataFrame]
    details: dict[str, pd.DataFrame]


def discover(sample: JointSample, fresh: Played) -> Discovery:
    """Find the regions of every check of every policy, and measure them."""
    shocks = list(sample.inputs)
    searched = _as_simulated(sample.searched.points, shocks)
    points = _as_simulated(fresh.points, shocks)
    failures = []
    regions = []
    ranges: list[_Range] = []
    failing = []
    for key, fails in fresh.fails.items():
        found = sample.searched.fails[key]
        boxes: list[Box] = []
        pattern = _plain_pattern(found, fails)
        if pattern is None:
            boxes = list(_borne_out(_search(sample, searched, found), points, fails))
            pattern = _pattern_of(boxes, fails)
        failures.append(_Failures(*key, *frequency(fails.astype(float)), pattern.value))
        covered = np.full(len(points), False)
        for box in boxes:
            words = _in_words(box, sample.inputs)
            inside = box.holds(points)
            covered |= inside
            regions.append(_measured(*key, words, inside, fails, covered))
            ranges += [
                _Range(*key, words, sample.inputs[shocks[i]].name, box.low[i], box.high[i])
                for i in box.bounded
            ]
        if boxes:
            failing += [(*key, point) for point in np.flatnonzero(fails).tolist()]
    names = [each.name for each in sample.inputs.values()]
    return Discovery(
        tables={
            "regions": pd.DataFrame(regions, columns=_Region._fields),
            "region_ranges": pd.DataFrame(ranges, columns=_Range._fields),
            "failures": pd.DataFrame(failures, columns=_Failures._fields),
        },
        details={
            "fresh_points": pd.DataFrame(points, columns=names),
            "failing_points": pd.DataFrame(failing, columns=["policy", "check", "point"]),
        },
    )


def _as_simulated(points: Array, shocks: Sequence[Shock]) -> Array:
    """The points, with each size that comes in whole steps rounded as the simulation has it."""
    columns = [
        np.round(sizes / shock.grain) * shock.grain if shock.grain else sizes
        for shock, sizes in zip(shocks, points.T, strict=True)
    ]
    return np.column_stack(columns)


def _plain_pattern(found: Flags, fresh: Flags) -> Pattern | None:
    """How a check fails, if that leaves no region to look for."""
    if not found.any() and not fresh.any():
        return Pattern.NEVER
    if min(found.mean(), fresh.mean()) >= _NEARLY_ALL:
        return Pattern.EVERYWHERE
    if min(found.sum(), (~found).sum()) < _FEWEST_OF_EACH:
        return Pattern.TOO_FEW
    return None


def _pattern_of(boxes: Sequence[Box], fresh: Flags) -> Pattern:
    if boxes:
        return Pattern.REGIONS
    is_few = min(fresh.sum(), (~fresh).sum()) < _FEWEST_OF_EACH
    return Pattern.TOO_FEW if is_few else Pattern.SCATTERED


def _inputs_that_matter(sample: JointSample, fails: Flags) -> list[int]:
    """The design's pairs differ in one input and nothing else, so they show which turn a check."""
    if sample.surface:
        return list(range(len(sample.inputs)))
    base, copies = sample.in_pairs(fails)
    turns = (base != copies).sum(axis=0)
    return np.flatnonzero(turns >= max(1, _LEAST_SHARE_OF_TURNS * turns.max())).tolist()


def _search(sample: JointSample, points: Array, fails: Flags) -> Iterator[Box]:
    """The boxes in the joint sample, with round sides, and none on an input that is idle."""
    shocks = list(sample.inputs)
    inputs = _inputs_that_matter(sample, fails)
    if not inputs:
        return
    # Copies that differ only in idle inputs are one point, and must not count as many.
    _, distinct = np.unique(sample.searched.points[:, inputs], axis=0, return_index=True)
    for narrow in find_boxes(points[distinct][:, inputs], fails[distinct]):
        box = Box.whole(len(shocks))
        for index, low, high in zip(inputs, narrow.low, narrow.high, strict=True):
            sides = (_rounded(side, shocks[index], sample) for side in (low, high))
            box = box.with_range(index, *sides)
        yield box


def _rounded(side: float, shock: Shock, sample: JointSample) -> float:
    span = sample.inputs[shock]
    if math.isinf(side):
        return side
    if shock.grain:
        return shock.rounded_down(side)
    if shock in sample.sudden and side < _NEXT_TO_ZERO * span.high:
        return 0.0
    decimals = -math.floor(math.log10((span.high - span.low) / _PARTS_OF_SPAN))
    return round(side, decimals) + 0.0


def _borne_out(boxes: Iterator[Box], points: Array, fails: Flags) -> Iterator[Box]:
    """The boxes in which the fresh points fail more often than they do outside all boxes."""
    listed = list(boxes)
    held = [box.holds(points) for box in listed]
    outside = ~np.any(held, axis=0)
    covered = np.full(len(points), False)
    for box, inside in zip(listed, held, strict=True):
        compared = (inside & ~covered) | outside
        if chance_of_so_many(fails[compared], inside[compared]) < _CHANCE_OF_REGION:
            covered |= inside
            yield box


def _measured(
    policy: str, check: str, words: str, inside: Flags, fails: Flags, covered: Flags
) -> _Region:
    coverage = frequency(inside[fails].astype(float))
    density = frequency(fails[inside].astype(float))
    return _Region(
        policy,
        check,
        region=words,
        coverage=coverage.value,
        density=density.value,
        coverage_low=coverage.low,
        coverage_high=coverage.high,
        density_low=density.low,
        density_high=density.high,
        coverage_so_far=float(covered[fails].mean()),
    )


def _in_words(box: Box, inputs: Mapping[Shock, SensitivityInput]) -> str:
    shocks = list(inputs)
    return listing(
        [range_in_words(shocks[index], box.low[index], box.high[index]) for index in box.bounded]
    )
