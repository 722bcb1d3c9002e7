"""Likelihood-ratio limits for any quantity, over a family and its limits."""

from dataclasses import replace

import numpy as np
from scipy import special

from survkum._numerics import Array, Index
from survkum.fitting import CONVERGED, MAX_ITER, Fits, Stopping, regions
from survkum.inference._contour import bias
from survkum.inference._ends import without_extremes
from survkum.inference._modified_root import ModifiedRoot, modified_root
from survkum.inference._quantities import Quantity
from survkum.inference._searches import Cases, Searches

# Where a limit is within this much log-likelihood of the maximum, derivatives there are lost in
# rounding. A climb that stops this far short of the limit gives an anchor instead.
_SHORT_OF_LIMIT = 0.05
_ANCHORING = Stopping(1e-4, MAX_ITER, flat=_SHORT_OF_LIMIT)
# The bias of r is of the order of 1 / sqrt(failures). No more than this is believed.
_MOST_BIAS = 1.0


def profile_limits(fits: Fits, quantity: Quantity, p: Array, adjusted: bool) -> Array:
    """Limits on the measure's scale, shape (p, values, tests). If `adjusted`, for small samples."""
    problem, z = fits.problem, special.ndtri(p)[:, None, None]
    found = regions(problem.family, problem.coordinates(problem.fixed), problem.rows(fits.stack))
    searches = [Searches.of(region, quantity, with_ends=adjusted) for region in found]
    conditional = bool(searches[0].gaps)
    if conditional:
        searches = [replace(s, region=without_extremes(s.region)) for s in searches]
    side = np.copysign(1, z)
    best = side * quantity.estimate(fits, z)
    reach = z + np.zeros(best.shape)
    if adjusted and fits.regular:
        best, reach = _adjusted(fits, searches, p, best)

    wanted = (reach != 0).any(axis=(0, 1))
    climbed = [(s, wanted[s.region.index].nonzero()[0]) for s in searches]
    hills = [(s, tests, *s.hills(tests)) for s, tests in climbed if tests.size]
    peak = np.full(fits.stack.size, -np.inf) if conditional else fits.log_likelihood
    for search, tests, _, height in hills if conditional else ():
        np.fmax.at(peak, search.region.index[tests], height[0])
    # Limits go first: where one leaves a side open, there is no need to search the inside.
    for search, tests, start, height in reversed(hills):
        index = search.region.index[tests]
        likely = 2 * (peak[index] - height) < reach[:, :, None, index] ** 2
        level, value, hill, which = (likely & (best[:, :, None, index] != np.inf)).nonzero()
        place = level, value, index[which]
        cases = Cases(tests[which], value, start[:, hill, which], peak[index[which]], reach[place])
        np.fmax.at(best, place, side[level, 0, 0] * search.run(cases))
    return side * best


def _adjusted(fits: Fits, searches: list[Searches], p: Array, best: Array) -> tuple[Array, Array]:
    """`best` with the bounds that r* gives, and the r to which plain searches must still go.

    r* needs a regular maximum. Near a limit of the family, r is held to `small_sample_root`
    instead, and further on the side that its bias makes unsafe. The one passes into the other
    as the limit comes within a unit of r of the contour, so that no bound jumps.
    """
    inside, margin = searches[0], fits.log_likelihood - fits.limit_likelihood
    regular = (fits.status == CONVERGED) & (margin > _SHORT_OF_LIMIT) & (not inside.gaps)
    anchor, others = inside.whole.point(fits.coordinates), (~regular).nonzero()[0]
    if others.size:
        anchor[:, others] = inside.summit(others, _ANCHORING)
    root = modified_root(inside.whole, anchor)
    distance = np.where(regular & np.isfinite(root.factor), np.sqrt(2 * margin), 0.0)

    stack, z = inside.whole.stack, special.ndtri(p)[:, None, None]
    rough = small_sample_root(stack.n_failures, stack.n_units, len(anchor), p)
    side, size = np.copysign(1, z), np.abs(rough[:, None]) + np.zeros(best.shape)
    near = distance < size.max(axis=0) + _MOST_BIAS + 1
    value, test = near.nonzero()
    lean = _bias(searches, root, anchor, test, value)
    unknown = _scale_bias(stack.n_failures[test], len(anchor))
    lean = np.where(np.isnan(lean), unknown, np.sign(z[:, 0]) * lean)
    # A fit at the limit has none of the family's bias, so bounds narrow only as it leaves there.
    away = np.minimum(distance[test] / np.abs(z[:, 0]), 1)
    size[:, near] += np.minimum(np.abs(z[:, 0]), 1) * np.where(lean > 0, lean, away * lean)

    weight = np.clip(distance - size, 0, 1)
    level, value, test = place = weight.nonzero()
    goal = (weight * z + (1 - weight) * side * size)[place]
    cases = Cases(test, value, anchor[:, test], fits.log_likelihood[test], goal, weight[place])
    best[place] = side[level, 0, 0] * inside.run(cases, root)
    return best, (1 - weight) * side * size


def _bias(
    searches: list[Searches], root: ModifiedRoot, anchor: Array, tests: Index, values: Index
) -> Array:
    """The bias of r in each case. Where the family is too flat to show it, that of a limit."""
    result = np.full(tests.size, np.nan)
    for search in searches:
        lost, limit = np.isnan(result).nonzero()[0], search.region.limit
        # A limit that only some data can reach has another support, and is no guide.
        if not lost.size or not search.whole.names or (limit and limit.reachable):
            continue
        if limit:
            anchor = search.summit(np.arange(search.region.index.size), _ANCHORING)
            root = modified_root(search.whole, anchor)
        blank = np.zeros(lost.size)
        cases = Cases(tests[lost], values[lost], anchor[:, tests[lost]], blank, blank)
        found = search.run(cases, root, bias)
        result[lost] = np.where(np.abs(found) <= _MOST_BIAS, found, np.nan)
    return result


def small_sample_root(n_failures: Array, n_units: Array, n_parameters: int, p: Array) -> Array:
    """Quantiles (p, tests) of r in a normal linear model with as many observations as failures.

    Censoring skews the likelihood, and costs up to one more degree of freedom.
    """
    D = np.maximum(n_failures, 1)
    lost = np.clip(2 * (1 - D / n_units), 0, 1)
    degrees, places = np.unique(np.maximum(D - n_parameters + 1 - lost, 1), return_inverse=True)
    t = special.stdtrit(degrees, p[:, None])
    return np.sign(p[:, None] - 0.5) * np.sqrt(D * np.log1p(t**2 / degrees)[:, places])


def _scale_bias(n_failures: Array, n_parameters: int) -> Array:
    """The bias of r for the scale of that model, which stands in where a fit's own is unknown."""
    return np.minimum((n_parameters - 1 / 3) / np.sqrt(2 * np.maximum(n_failures, 1)), _MOST_BIAS)
