"""Likelihood-ratio limits for any quantity, over a family and its limits."""

from functools import cached_property

import numpy as np
from scipy import special

from survkum._numerics import Array, Flags, Index
from survkum.fitting import Fits, regions
from survkum.inference._adjustment import Adjustment
from survkum.inference._quantities import Parameters, Quantity
from survkum.inference._searches import Cases, Hills, Searches


class Profile:
    """Limits at the probabilities `p`; if `adjusted`, for small samples.

    It keeps the work that all quantities share.
    """

    def __init__(self, fits: Fits, p: Array, adjusted: bool) -> None:
        problem, rows = fits.problem, fits.problem.rows(fits.stack)
        found = regions(problem.family, problem.coordinates(problem.fixed), rows)
        self.fits, self.z = fits, special.ndtri(p)[:, None, None]
        self.side = np.copysign(1, self.z)
        conditional = adjusted and bool(found[0].ends)
        self.searches = [Searches.of(region, adjusted, conditional) for region in found]
        self.adjustment = Adjustment(fits, self.searches, p) if adjusted and fits.regular else None

    def limits(self, quantity: Quantity) -> Array:
        """On the measure's scale, shape (p, values, tests)."""
        if isinstance(quantity, Parameters) and self.searches[0].gaps:
            # One by one, so that no search carries the score of an end that does not matter to it.
            parts = [Parameters(self.fits.problem.family, [name]) for name in quantity.names]
            return np.concatenate([self._searched(part) for part in parts], axis=1)
        return self._searched(quantity)

    def _searched(self, quantity: Quantity) -> Array:
        bounds = quantity.estimate(self.fits, self.z)
        reach = self.z + np.zeros(bounds.shape)
        if self.adjustment:
            bounds, reach = self.adjustment.start(quantity, bounds)
        # Limits go first: where one leaves a side open, there is no need to search the inside.
        for search, hills in reversed(self._hills):
            bounds = self._from_hills(search, hills, quantity, bounds, reach)
        for search, scan in self._scans:
            bounds = self._from_scan(search, scan, quantity, bounds, reach)
        return bounds

    def _from_hills(
        self, search: Searches, hills: Hills, quantity: Quantity, bounds: Array, reach: Array
    ) -> Array:
        """Search from each hill that lies within the contour."""
        level, value, hill, which = (
            self._room(search, hills, quantity, bounds, reach) > 0
        ).nonzero()
        cases = Cases(quantity, hills.tests[which], value, hills.points[:, hill, which])
        return self._widened(search, cases, level, bounds, reach)

    def _from_scan(
        self, search: Searches, scan: Hills, quantity: Quantity, bounds: Array, reach: Array
    ) -> Array:
        """A likely point that lies beyond a bound shows a ridge that was missed. Search from it."""
        room = self._room(search, scan, quantity, bounds, reach)
        level, value, which = np.nonzero((room > 0).any(axis=2))
        tests, side = scan.tests[which], self.side[level, 0, 0]
        cases = Cases(quantity, tests, value, scan.points[..., which])
        start, found = search.furthest(cases, room[level, value, :, which].T, side)
        missed = (side * found > side * bounds[level, value, search.region.index[tests]]).nonzero()[
            0
        ]
        cases = Cases(quantity, tests[missed], value[missed], start[:, missed])
        return self._widened(search, cases, level[missed], bounds, reach)

    def _room(
        self, search: Searches, hills: Hills, quantity: Quantity, bounds: Array, reach: Array
    ) -> Array:
        """Each point's height over each contour, (p, values, points, tests); 0 on an open side."""
        index = search.region.index[hills.tests]
        room = reach[:, :, None, index] ** 2 / 2 - (self._peak[index] - hills.values)
        return np.where(self._is_open(quantity, bounds)[:, :, None, index], 0.0, room)

    def _widened(
        self, search: Searches, cases: Cases, levels: Index, bounds: Array, reach: Array
    ) -> Array:
        """The bounds, moved out to any that these searches find beyond them."""
        index = search.region.index[cases.tests]
        place, furthest = (levels, cases.values, index), self.side * bounds
        found = search.extremes(cases, self._peak[index], reach[place], bounds[place])
        np.fmax.at(furthest, place, self.side[levels, 0, 0] * found)
        return self.side * furthest

    def _is_open(self, quantity: Quantity, bounds: Array) -> Flags:
        """Where a bound is already at the end of the quantity's range."""
        values = quantity.natural(bounds, self.fits.problem.family)
        low, high = quantity.span(self.fits)
        return np.where((self.side > 0) != quantity.decreasing, values >= high, values <= low)

    @cached_property
    def _hills(self) -> list[tuple[Searches, Hills]]:
        """In each region, for the tests whose bounds r* does not settle."""
        wanted = self.adjustment.near if self.adjustment else np.ones(self.fits.stack.size, bool)
        tests = [wanted[search.region.index].nonzero()[0] for search in self.searches]
        return [
            (search, search.hills(own)) for search, own in zip(self.searches, tests) if own.size
        ]

    @cached_property
    def _scans(self) -> list[tuple[Searches, Hills]]:
        scans = [(search, search.scan(hills.tests)) for search, hills in self._hills]
        return [(search, scan) for search, scan in scans if scan.values.size]

    @cached_property
    def _peak(self) -> Array:
        """The highest log-likelihood. It is not the fit's if the extreme failures are left out."""
        if not self.searches[0].gaps:
            return self.fits.log_likelihood
        peak = np.full(self.fits.stack.size, -np.inf)
        for search, (tests, _, height) in self._hills:
            np.fmax.at(peak, search.region.index[tests], height[0])
        return peak
