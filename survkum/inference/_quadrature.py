"""Quantiles of a smooth function of a few independent normal scores, by quadrature.

Along one axis of a grid the chance of lying below a value is found by interpolation. The other
axes are summed by the trapezoid rule, whose error falls exponentially with the step.
"""

import functools
import itertools

import numpy as np
from scipy import interpolate, special

from survkum._numerics import Array, Index, take

# A quantile is found to this error in its normal score, before a last step that squares it. On a
# fine grid it is found to the grid's own error, the step to the fourth power.
_CLOSE, _MOST_STEPS, _LONGEST = 1e-2, 40, 2.0
# Sums need fewer nodes than interpolation does: with a step in this range those over two
# axes take every other. A finer step is for functions that bend too much for that.
_FINE = 0.26, 0.41


def interpolated(x: Array, xs: Array, ys: Array) -> Array:
    """The cubic through the four nodes around each x, and a constant beyond the nodes.

    `xs` (nodes, ...) ascends. `ys` and x (points, ...) broadcast against it after the first axis.
    """
    count, xs = len(xs), np.ascontiguousarray(xs)
    after = np.add.reduce(xs[:, None] < x, dtype=np.int16)
    first = np.clip(after - 2, 0, count - 4).astype(np.intp)
    nodes, values = _four(xs, first), _four(ys, first)
    inner = after - first
    low = np.where(inner < 2, values[0], np.where(inner == 2, values[1], values[2]))
    high = np.where(inner < 2, values[1], np.where(inner == 2, values[2], values[3]))
    gaps, outside = [x - node for node in nodes], np.where(after == 0, values[0], values[3])
    for order in 1, 2, 3:  # Neville's scheme
        values = [
            a + (b - a) * gaps[i] / (gaps[i] - gaps[i + order])
            for i, (a, b) in enumerate(itertools.pairwise(values))
        ]
    # Where nodes tie or are infinite the cubic is no guide, and it must not leave its bracket.
    cubic = np.where(np.isfinite(values[0]), values[0], (low + high) / 2)
    within = np.clip(cubic, np.minimum(low, high), np.maximum(low, high))
    return np.where((after == 0) | (after == count), outside, within)


def _four(table: Array, first: Index) -> list[Array]:
    """The entries from `first` on along the first axis. The others broadcast."""
    size, entries = table[0].size, table.ravel()
    flat = first * size + np.arange(size).reshape(table.shape[1:])
    return [entries[i * size :].take(flat) for i in range(4)]


@functools.cache
def _cell_rule(count: int) -> tuple[Array, Array]:
    """From values at even nodes to a spline's at Gauss points in each cell, and their weights."""
    nodes, weights = np.polynomial.legendre.leggauss(3)
    points = np.arange(count - 1)[:, None] + (1 + nodes) / 2
    spline = interpolate.make_interp_spline(np.arange(count), np.eye(count), k=5)
    return spline(points.T.ravel()), weights / 2


def normal_scores(log_density: Array) -> tuple[Array, Array]:
    """Of a smooth density's cdf at its even nodes (the first axis), and the log of its integral."""
    count, top = len(log_density), log_density.max(axis=0)
    matrix, weights = _cell_rule(count)
    heights = np.exp(matrix @ (log_density - top).reshape(count, -1))
    cells = (weights @ heights.reshape(weights.size, -1)).reshape(count - 1, -1)
    # Beyond each end the density is taken to go on falling as it did, or at least by half a cell.
    beyond = [end / np.maximum(inner / end - 1, 1) for end, inner in (cells[:2], cells[:-3:-1])]
    cells = np.nan_to_num(np.vstack([beyond[0], cells, beyond[1]]))
    below = np.tri(count, count + 1)
    low, high = below @ cells, (1 - below) @ cells
    total = low[0] + high[0]
    scores = np.copysign(special.ndtri(np.minimum(low, high) / total), low - high)
    return scores.reshape(log_density.shape), top + np.log(total).reshape(top.shape)


def grid_quantiles(values: Array, nodes: Array, z: Array, handicaps: Array | float = 1.0) -> Array:
    """Quantiles (z, problems) of `values`, which has an axis of `nodes` for each score, then one
    for the problems. The function must be monotone along the axis on which it changes most, once
    each axis's change is divided by its handicap. On an axis of length 1, it does not change.
    """
    changing = np.array(values.shape[:-1]) > 1
    if not changing.any():
        return values.ravel() + np.zeros((z.size, 1))
    values = values.reshape(*[nodes.size] * changing.sum(), -1)
    handicaps = np.broadcast_to(handicaps, changing.size)[changing]
    ndim, middle, (low, high) = values.ndim - 1, nodes.size // 2, np.searchsorted(nodes, [-2, 2])
    stride = 2 if ndim > 2 and _FINE[0] < nodes[1] - nodes[0] < _FINE[1] else 1
    summed = slice(middle % stride, None, stride)
    along = [np.moveaxis(values, axis, 0) for axis in range(ndim)]
    central = np.array(
        [np.moveaxis(values, axis, -2)[(middle,) * (ndim - 1)] for axis in range(ndim)]
    )
    changes = np.nan_to_num(np.abs(central[:, high] - central[:, low]))
    steepest = (changes / np.reshape(handicaps, (-1, 1))).argmax(axis=0)
    lines, *others = (lines[:, *[summed] * (ndim - 1)] for lines in along)
    for axis, other in enumerate(others, 1):
        lines = np.where(steepest == axis, other, lines)
    heights = [np.exp(-(nodes[summed] ** 2) / 2)] * (ndim - 1)
    weights = functools.reduce(np.multiply.outer, heights, np.ones(())).ravel()
    lines = lines.reshape(nodes.size, weights.size, -1)
    lines = np.where(lines[low] > lines[high], lines[::-1], lines)  # the nodes are symmetric
    return np.array([_solve(lines, nodes, weights / weights.sum(), score) for score in z])


def _solve(lines: Array, nodes: Array, weights: Array, z: float) -> Array:
    """Secant steps along the central line, on which the whole's score is nearly linear."""
    central = lines[:, weights.argmax()]
    finite = np.where(np.isfinite(central), central, np.nan)
    guide = np.clip(central, np.fmin.reduce(finite), np.fmax.reduce(finite))
    result, active = central[nodes.size // 2].copy(), (guide[0] < guide[-1]).nonzero()[0]
    lines, place = lines.take(active, -1), np.full(active.size, z)
    bracket, last = np.array([[-np.inf], [np.inf]]) + 0 * place, np.full((3, active.size), np.nan)
    close = min(_CLOSE, (nodes[1] - nodes[0]) ** 4)
    for _ in range(_MOST_STEPS):
        if not active.size:
            break
        x = _along(guide.take(active, -1), nodes, place)
        below = weights @ special.ndtr(interpolated(x[None, None], lines, nodes)[0])
        error = special.ndtri(np.minimum(below, 1)) - z
        here = np.array([place, x, error])
        secant = here - error * (here - last) / (error - last[2])
        bracket = np.where([error < 0, error >= 0], place, bracket)
        # A quantile that no value reaches lies among the infinite ones.
        result[active] = np.where(np.isfinite(bracket.sum(axis=0)), x, -np.sign(error) * np.inf)
        done = (np.abs(error) < close) & np.isfinite(last[2])
        result[active[done]] = np.where(np.isfinite(secant[1]), secant[1], x)[done]

        step = np.where(np.isfinite(secant[0]), secant[0] - place, -error)
        trial, halved = place + np.clip(step, -_LONGEST, _LONGEST), bracket.mean(axis=0)
        halved = np.where(np.isfinite(halved), halved, place - _LONGEST * np.sign(error))
        place, last = np.where((trial >= bracket[0]) & (trial <= bracket[1]), trial, halved), here
        if done.any():
            keep = (~done).nonzero()[0]
            active, lines, place, bracket, last = (
                a.take(keep, -1) for a in (active, lines, place, bracket, last)
            )
    return result


def _along(guide: Array, nodes: Array, score: Array) -> Array:
    """A rising curve through the guide's values, which goes on ever faster beyond its ends."""
    place = (score - nodes[0]) / (nodes[1] - nodes[0])
    cell = np.clip(np.nan_to_num(place), 0, nodes.size - 2).astype(np.intp)
    left, right = (take(guide, cell + i) for i in (0, 1))
    past = score - np.clip(score, nodes[0], nodes[-1])
    return left + (place - cell) * (right - left) + (np.sinh(past) - past) * (guide[-1] - guide[0])
