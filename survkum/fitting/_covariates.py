"""The likelihood of tests with covariates.

A row sees its covariates only through one number, the log factor x @ coefficients. So its term is
differentiated in that and in the family's coordinates, and the chain rule is a product with x. The
recorded formula is the same for any number of covariates.
"""

import functools
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from survkum._derivatives import Elementwise, Graph, as_array, differentiate, expansion
from survkum._numerics import BLOCK, Array, Index
from survkum._sample import Sample
from survkum.distributions import Coordinates, Distribution, scaled_family
from survkum.fitting import _terms
from survkum.fitting._likelihood import Slopes
from survkum.fitting._space import Anchors, Space


def row_term(kind: str, member: Distribution, *times: Array) -> Array:
    """What one unit in each row of this kind adds to the log-likelihood."""
    rows = {kind: [*times, np.ones(())]}
    return _terms.log_likelihood(member, rows, lambda counts, values: cast(Array, values))


def steepness(space: Space, effect: str, coordinates: Coordinates, at: Anchors) -> Array | float:
    """The unit in which a point holds its coefficients.

    Data fix how far a covariate moves lifetimes, and the hazard ratio that does so grows with the
    shape. In units of the rise of log H between the anchors, that curved ridge is straight.
    """
    if effect == "time" or not space.rate:
        return 1.0
    member = space.family._at(coordinates)
    return member._log_hazards(at.reference)[1] - member._log_hazards(at.first)[1]


@dataclass(frozen=True, eq=False)
class Regression:
    """A *point* holds the family's searched coordinates, then coefficients over `steepness`."""

    space: Space
    effect: str
    fixed: Coordinates
    anchors: Anchors
    sample: Sample

    def take(self, index: Index) -> "Regression":
        return replace(self, anchors=self.anchors.take(index), sample=self.sample.take(index))

    def member(self, point: Array, x: Array) -> Distribution:
        """The distribution of each row of covariates, shape (rows, tests)."""
        coordinates = self.space.coordinates(list(point), self.fixed, self.anchors)
        unit = steepness(self.space, self.effect, coordinates, self.anchors)
        coordinates["log_factor"] = x @ point[len(self.space.names) :] * unit
        return scaled_family(self.space.family, self.effect)._at(coordinates)

    def anchored_at(self, point: Array) -> tuple["Regression", Array]:
        """The same likelihood and point, anchored where that expects the failures to lie."""
        space, n = self.space, self.sample.n_units
        coordinates = space.coordinates(list(point), self.fixed, self.anchors)
        shares = np.array([np.full(n.size, 0.5), self.sample.n_failures]) / (n + 1)
        anchors = Anchors(*space.family._at(coordinates)._time(np.log(-np.log1p(-shares))))
        old, new = (steepness(space, self.effect, coordinates, a) for a in (self.anchors, anchors))
        slopes = point[len(space.names) :] * old / new
        moved = np.array(np.broadcast_arrays(*space.point(coordinates, anchors), *slopes))
        return replace(self, anchors=anchors), moved

    def derivatives(self, point: Array) -> Slopes:
        k, (size, tests) = len(self.space.names), point.shape
        known = [*point[:k], *self.anchors, *self.fixed.values()]
        if tests == 1:  # numpy's scalars are far quicker than arrays of one
            known = [value.flat[0] for value in known]
        # Each of the outputs summed over the rows, alone and then times each covariate.
        sums = np.zeros((1 + (k + 1) * (k + 2), 1 + size - k, tests))
        hessian, step = np.zeros((size, size, tests)), max(1, BLOCK // 4 // tests)
        for kind, (times, counts, design, _) in self.sample.parts.items():
            expand = _expansion(self.space, self.effect, kind, self.space.family._revision())
            for first in range(0, len(design), step):
                rows = slice(first, first + step)
                x, weights = design[rows], counts[rows]
                found = np.empty((len(sums), *weights.shape))
                for row, output in zip(found, expand(x @ point[k:], *known, *times[:, rows])):
                    row[...] = output
                found *= weights
                if np.count_nonzero(weights) < weights.size:
                    found[:, weights == 0] = 0
                sums[:, 0] += np.add.reduce(found, axis=1)
                sums[:, 1:] += x.T @ found
                hessian[k:, k:] += weighted_squares(x, found[-1])
        slopes, curves = sums[1 : k + 2], sums[k + 2 :].reshape(k + 1, k + 1, -1, tests)
        hessian[:k, :k], hessian[:k, k:] = curves[:k, :k, 0], curves[k, :k, 1:]
        hessian[k:, :k] = curves[k, :k, 1:].swapaxes(0, 1)
        gradient = np.concatenate([slopes[:k, 0], slopes[k, 1:]])
        return Slopes(sums[0, 0] + 0 * np.add.reduce(hessian, axis=(0, 1)), gradient, hessian)


def weighted_squares(x: Array, weights: Array) -> Array:
    """x.T @ diag(weights) @ x for each test, shape (covariates, covariates, tests)."""
    return ((x.T * weights.T[:, None]) @ x).transpose(1, 2, 0)


@functools.lru_cache(maxsize=1024)
def _expansion(
    space: Space, effect: str, kind: str, revision: Hashable
) -> Callable[..., Iterable[Array]]:
    """From (log factor, point, anchors, held coordinates, times), by row: the term, its gradient
    in the point and the log factor, and its Hessian.
    """
    k = len(space.names)

    def formula(log_factor: Array, *inputs: Array) -> Array:
        first, reference, *rest = inputs[k:]
        fixed, anchors = dict(zip(space.held, rest)), Anchors(first, reference)
        coordinates = space.coordinates(inputs[:k], fixed, anchors)
        log_factor = log_factor * steepness(space, effect, coordinates, anchors)
        member = scaled_family(space.family, effect)._at(coordinates | {"log_factor": log_factor})
        return row_term(kind, member, *rest[len(fixed) :])

    def by_differences(*inputs: Array) -> Array:
        arrays = np.array(np.broadcast_arrays(*inputs))
        flat = arrays.reshape(len(arrays), -1)
        point = np.roll(flat[: k + 1], -1, axis=0)
        value, gradient, hessian = differentiate(
            lambda at: formula(at[k], *at[:k], *flat[k + 1 :])[None], point, np.ones_like(point)
        )
        found = np.concatenate([value, gradient[0], hessian.reshape(-1, flat.shape[1])])
        return found.reshape(-1, *arrays.shape[1:])

    graph, n_times = Graph(), 2 if kind == "bracketed" else 1
    inputs = [
        graph.input() for _ in range(1 + k + len(Anchors._fields) + len(space.held) + n_times)
    ]
    try:
        value = graph.term(formula(*map(as_array, inputs)))
        return Elementwise(expansion([value], [*inputs[1 : k + 1], inputs[0]]), inputs)
    except Exception:  # code that expects real arrays can refuse a stand-in in any way
        return by_differences
