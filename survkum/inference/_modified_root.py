"""Barndorff-Nielsen's r* = r + log(q / r) / r, which is standard normal to a high order.

q needs a canonical parameter: how the log-likelihood changes with the data. Here that is the
change when the data are *nudged*, as they would be if the truth moved a little from the estimate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from survkum._numerics import Array, Flags, Index
from survkum._stack import Entries, Stack
from survkum.distributions import Distribution
from survkum.fitting import Likelihood, Objective, Slopes, inverse_root, log_probability

# In standard errors: short enough to be a derivative, long enough to stand clear of rounding.
NUDGE = 1e-3
# Nudges should span a volume of about 1. With far less, the rows are too few to tell them apart.
_LEAST_VOLUME = 1e-4


@dataclass(frozen=True)
class ModifiedRoot:
    """What r* needs to know of each problem's maximum, or of an *anchor* that stands in for it."""

    nudged: Sequence[Objective]  # the likelihood of data nudged along each of k directions
    tilt: Array  # this much of each nudge would put the maximum at the anchor
    origin: Array  # the canonical parameter at the anchor
    factor: Array  # sqrt|information| / |Jacobian of the canonical parameter|; NaN if singular

    @classmethod
    def at(cls, anchor: Array, slopes: Slopes, nudged: Sequence[Objective]) -> "ModifiedRoot":
        """From the likelihood's `slopes` at `anchor`, and data nudged as `nudges` says."""
        canonical = _canonical(nudged, anchor, slopes)
        volume, tilt = _eliminate(canonical.gradient.swapaxes(0, 1), -slopes.gradient)
        factor = np.sqrt(_eliminate(-_tilted(slopes, canonical, tilt).hessian, tilt)[0]) / volume
        distinct = (factor > 0) & (factor * NUDGE ** len(anchor) < 1 / _LEAST_VOLUME)
        return cls(nudged, tilt, canonical.value, np.where(distinct, factor, np.nan))

    def take(self, index: Index) -> "ModifiedRoot":
        nudged = [likelihood.take(index) for likelihood in self.nudged]
        return ModifiedRoot(nudged, self.tilt[:, index], self.origin[:, index], self.factor[index])

    def canonical(self, point: Array, slopes: Slopes) -> Slopes:
        """The canonical parameter's k entries, given the likelihood's `slopes` at `point`."""
        return _canonical(self.nudged, point, slopes)

    def moved(self, canonical: Slopes, factor: Array) -> Slopes:
        """The same, had it moved `factor` times as far from the anchor."""
        return canonical._replace(value=self.origin + factor * (canonical.value - self.origin))

    def tilted(self, slopes: Slopes, canonical: Slopes) -> Slopes:
        """The likelihood of data whose maximum is the anchor, with the same value there."""
        return _tilted(slopes, canonical._replace(value=canonical.value - self.origin), self.tilt)

    def shift(self, canonical: Slopes, curvature: Array, normal: Array, r: Array) -> Array:
        """r* - r on a profile, from the Lagrangian's curvature and the measure's gradient.

        Coordinates beyond the parameters are normal scores. They are integrated out by Laplace's
        method, under the prior that matches r* for the parameters alone.
        """
        k = len(self.nudged)
        volume, departure = _eliminate(canonical.gradient, canonical.value - self.origin)
        nuisance = _across(curvature[:k, :k], normal[:k])
        whole = nuisance if k == len(normal) else _across(curvature, normal)
        q = self.factor * volume * np.add.reduce(normal[:k] * departure) * np.sqrt(whole) / nuisance
        return np.where(nuisance > 0, np.log(q / r) / r, np.nan)


def nudges(slopes: Slopes) -> Array:
    """How far the truth should move for each nudge, shape (directions, coordinates, problems)."""
    directions = inverse_root(-slopes.hessian)
    plain = np.eye(len(directions))[..., None]
    return NUDGE * np.where(np.isnan(directions), plain, directions).swapaxes(0, 1)


def _canonical(nudged: Sequence[Objective], point: Array, slopes: Slopes) -> Slopes:
    there = zip(*(likelihood.derivatives(point) for likelihood in nudged))
    return Slopes(*(np.array(parts) - own for parts, own in zip(there, slopes)))


def _tilted(slopes: Slopes, canonical: Slopes, tilt: Array) -> Slopes:
    added = (np.einsum("at,a...t->...t", tilt, part) for part in canonical)
    return Slopes(*(own + more for own, more in zip(slopes, added)))


def _eliminate(matrix: Array, vector: Array) -> tuple[Array, Array]:
    """Determinants of small matrices (k, k, problems), and the solutions of matrix x = vector."""
    rows, determinant = np.concatenate([matrix, vector[:, None]], axis=1), np.ones(vector.shape[1])
    for i in range(len(rows)):
        determinant, pivot = determinant * rows[i, i], rows[i] / rows[i, i]
        rows = rows - rows[:, i, None] * pivot
        rows[i] = pivot
    return determinant, rows[:, -1]


def solve(matrix: Array, vector: Array) -> Array:
    return _eliminate(matrix, vector)[1]


def _across(curvature: Array, normal: Array) -> Array:
    """The determinant of `curvature` in the plane across `normal`, times |normal|²."""
    determinant, solution = _eliminate(curvature, normal)
    return determinant * np.add.reduce(normal * solution)


def modified_root(likelihood: Likelihood, anchor: Array) -> ModifiedRoot:
    """For one family's likelihood, with no rate solved."""
    slopes = likelihood.derivatives(anchor)
    return ModifiedRoot.at(anchor, slopes, nudged_likelihoods(likelihood, anchor, slopes))


def nudged_likelihoods(
    likelihood: Likelihood, anchor: Array, slopes: Slopes, move_times: bool = True
) -> list[Likelihood]:
    """The likelihoods of the data, nudged each way.

    Where failures drove a test its times move, each keeping its cumulative hazard (Fraser and
    Reid). Elsewhere counts grow as their probability does, which gives Skovgaard's covariances in
    Severini's empirical form.
    """
    stack = likelihood.stack
    fitted, *others = (
        likelihood.family._at(likelihood.coordinates(point))
        for point in (anchor, *(anchor + nudges(slopes)))
    )
    driven, result = _driven_by_failures(stack) & move_times, []
    for other in others:
        nudged = stack if driven.all() else _reweighted(stack, fitted, other, ~driven)
        if driven.any():
            log_h, log_H = fitted._log_hazards(stack.times)
            delay = (log_H - other._log_hazards(stack.times)[1]) * np.exp(log_H - log_h)
            nudged = replace(nudged, times=stack.times + driven * _finite(delay))
        result.append(likelihood.on(nudged))
    return result


def _driven_by_failures(stack: Stack) -> Flags:
    """The tests in which units left only when one failed."""
    if not stack.is_right_censored:
        return np.zeros(stack.size, dtype=bool)
    at_failure = (stack.failures > 0) | (stack.leaving == 0) | (stack.times == stack.last_failure)
    return np.asarray(at_failure.all(axis=0))


def _finite(values: Array) -> Array:
    """A row at an end of the support, or one that is not used, is not nudged."""
    return np.where(np.isfinite(values), values, 0.0)


def _reweighted(stack: Stack, fitted: Distribution, other: Distribution, tests: Flags) -> Stack:
    """Each count times 1 + the change in its units' log-likelihood from `fitted` to `other`."""

    def changes(member: Distribution) -> list[Array]:
        rows = list(member._log_terms(stack.times))
        if stack.intervals:
            rows.append(log_probability(member, stack.intervals.lower, stack.intervals.upper))
        if stack.entries:
            rows.append(np.exp(member._log_H(stack.entries.times)))
        return rows

    scores = [tests * _finite(new - old) for new, old in zip(changes(other), changes(fitted))]
    counts = [stack.failures, stack.leaving - stack.failures]
    counts += [kind.counts for kind in (stack.intervals, stack.entries) if kind]
    added = [count * score for count, score in zip(counts, scores)]
    if stack.entries:
        added = _with_entries(stack, counts, added)
    failures, alive, *rest = (count + more for count, more in zip(counts, added))
    return replace(
        stack,
        failures=failures,
        leaving=failures + alive,
        intervals=stack.intervals and replace(stack.intervals, counts=rest[0]),
        entries=stack.entries and Entries(stack.entries.times, rest[-1]),
    )


def _with_entries(stack: Stack, counts: list[Array], added: list[Array]) -> list[Array]:
    """Give the entry and the exit of a unit the score of both.

    A stack does not say which entry goes with which exit, and nor does the likelihood depend on
    it. So each gets the mean over the partners that it could have had.
    """
    assert stack.entries
    times = [stack.times, stack.times, *([stack.intervals.lower] if stack.intervals else [])]
    ages, units, scores = (
        np.concatenate([part + np.zeros(stack.size) for part in parts])
        for parts in ([*times, stack.entries.times], counts, added)
    )
    order = np.argsort(-ages, axis=0, kind="stable")
    units, scores = (np.take_along_axis(a, order, 0) for a in (units, scores))
    exits = order < len(ages) - len(counts[-1])
    older = np.cumsum(np.where(exits, units, -units), axis=0)  # at risk just before each age
    younger = older + np.where(exits, -units, units)  # and just after
    later = _pool_mean(exits, units, scores, older)
    earlier = _pool_mean(~exits[::-1], units[::-1], scores[::-1], younger[::-1])[::-1]
    result = np.empty_like(scores)
    np.put_along_axis(result, order, scores + units * np.where(exits, earlier, later), 0)
    return np.split(result, np.cumsum([len(part) for part in added[:-1]]))


def _pool_mean(joins: Flags, units: Array, scores: Array, size: Array) -> Array:
    """The mean score in a pool after each row, as some rows join it and others leave at random."""
    share = np.where(joins, 1 / np.maximum(size, 1), 0.0)
    kept, mean, span = np.maximum(1 - share * units, 0), share * scores, 1
    while span < len(mean):  # mean[i] += kept[i] * mean[i - 1], for all rows at once
        mean[span:] += kept[span:] * mean[:-span]
        kept[span:] *= kept[:-span].copy()
        span *= 2
    return mean
