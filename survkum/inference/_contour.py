"""The extreme of a smooth function over a contour of a log-likelihood, for a batch of problems.

There the two gradients are parallel, and the signed root r of twice the fall in log-likelihood is
at its goal. Each step solves both conditions for the quadratic model, as Venzon and Moolgavkar do.
Nothing here knows of families: a model brings an `Objective` and a `Measure`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from survkum._derivatives import differentiate
from survkum._numerics import Array, Flags, Index, take
from survkum.fitting import Objective, Slopes, eigen
from survkum.inference._modified_root import ModifiedRoot, solve

# measure(points, numbers): the function at points (coordinates, ..., problems) of these problems.
Measure = Callable[[Array, Index], Array]

_MOST_STEPS, _STIFFENINGS = 60, 3
# r* settles within a few steps. Towards an edge it may never, so the goal is then left as it is.
_MOST_CORRECTIONS = 12
# Points are on log scales, so the first step changes a parameter by a factor of 7 at most.
_FIRST_RADIUS = 2.0
# A step may overshoot the contour by this much in r, and is the last if shorter than this.
_OVERSHOOT, _LAST_STEP = 0.7, 0.01
# r* for a prediction changes faster along the last step, which must therefore be shorter.
_LAST_PREDICTION_STEP = _LAST_STEP / 4
# Progress is judged only this near the contour.
_NEAR_CONTOUR = 0.1
# The measure rises by 1 along a fresh heading. Below this, the curve has turned away from it.
_STALE = 0.1
# r* is read only this near the profile's curve, as a share of r, or of r² where that is less.
_NEAR_CURVE = 0.5
# r* is 0 / 0 at the peak, so a smaller goal is reached by a straight line from this one.
_LEAST_GOAL = 0.05
# r* - r is of the order of 1 / sqrt(failures). Beyond this, the expansion has broken down.
_MOST_SHIFT = 2.0
# From an anchor, on log scales: short enough to be straight, long enough to change the likelihood.
_SMALL_STEP = 0.02
# A measure that moves this many standard errors, and stays likely, has no bound. One that moves
# less than this in a step has come to rest within the contour.
_FAR, _AT_REST = 30.0, 1e-6
# On a curved ridge or a kink, steps zigzag. A search ends once a round of this many steps has moved
# its bound by less than this many standard errors, or this many such rounds would not pass a rival.
_ROUND, _STALLED, _ROUNDS_AHEAD = 4, 2e-3, 4
# Added to curvatures: to keep a step finite, and a standard error within 2 on a log scale.
_LEAST_CURVATURE, _BROAD = 1e-12, 0.25


@dataclass(frozen=True)
class Contours:
    """A batch of problems. The arrays have one entry for each, on their last axis.

    A point holds the likelihood's coordinates, then `n_scores` standard normal variables, such as
    the score of a future observation. Each adds its own log density.
    """

    likelihood: Objective
    measure: Measure
    number: Index  # by which `measure` knows each problem
    peak: Array  # the highest log-likelihood
    goal: Array  # the signed root to reach: positive for an upper bound
    scale: Array  # the natural size of a change in each coordinate
    n_scores: int = 0
    root: ModifiedRoot | None = None  # with it, the goal is for r* and not for r
    weight: Array | float = 1.0  # the share of r* - r to apply

    def take(self, index: Index) -> "Contours":
        return replace(
            self,
            likelihood=self.likelihood.take(index),
            number=self.number[index],
            peak=self.peak[index],
            goal=self.goal[index],
            scale=self.scale[:, index],
            root=self.root and self.root.take(index),
            weight=np.broadcast_to(self.weight, self.goal.shape)[index],
        )

    def parameters(self, point: Array) -> Array:
        return point[: len(point) - self.n_scores]

    def fall(self, point: Array, slopes: Slopes | None = None) -> Slopes:
        """The log density below its peak, from the likelihood's `slopes` if they are at hand."""
        value, gradient, hessian = slopes or self.likelihood.derivatives(self.parameters(point))
        if not self.n_scores:
            return Slopes(self.peak - value, -gradient, -hessian)
        k, curvature = len(gradient), np.eye(len(point))[..., None] + np.zeros(value.size)
        curvature[:k, :k] = -hessian
        fall = self.peak - value + np.add.reduce(point[k:] ** 2) / 2
        return Slopes(fall, np.concatenate([-gradient, point[k:]]), curvature)

    def height(self, point: Array) -> Slopes:
        """The measure. Its value stands even where its derivatives are not finite."""
        centre = []

        def stencil(points: Array) -> Array:
            values = self.measure(points, self.number)
            centre.append(values[0])
            return values[None]

        _, gradient, hessian = differentiate(stencil, point, self.scale, precise=False)
        return Slopes(centre[0], gradient[0], hessian)


class _State(NamedTuple):
    point: Array
    fall: Array
    fall_gradient: Array
    fall_hessian: Array
    value: Array
    gradient: Array
    hessian: Array
    heading: Array  # the direction of the profile's curve, as last seen; 0 at the start

    @property
    def distance(self) -> Array:
        return np.sqrt(2 * np.maximum(self.fall, 0))

    @property
    def smooth(self) -> Flags:
        return np.isfinite(self.fall + self.hessian.sum(axis=(0, 1)))

    def curvature(self, side: Array | float) -> Array:
        """The Lagrangian's, with the measure put on a scale that is straight along the curve."""
        rise = np.add.reduce(self.heading * self.gradient)
        heading = np.where(rise > _STALE, self.heading / rise, 0.0)
        multiplier = side * np.maximum(side * np.add.reduce(heading * self.fall_gradient), 0)
        bend = np.einsum("it,ijt,jt->t", heading, self.hessian, heading)
        straightened = self.hessian - bend * self.gradient * self.gradient[:, None]
        return self.fall_hessian - multiplier * straightened


class _Model:
    """The quadratic model at a state, along its own axes."""

    def __init__(self, state: _State, scale: Array, side: Array | float) -> None:
        self.state, self.curvature = state, state.curvature(side)
        curvatures, vectors = eigen(self.curvature * scale * scale[:, None])
        self.axes, self.stiffness = scale[:, None] * vectors, np.abs(curvatures) + _LEAST_CURVATURE
        self.slope = np.einsum("ijt,it->jt", self.axes, state.fall_gradient)
        self.rise = np.einsum("ijt,it->jt", self.axes, state.gradient)
        self.variance = self._product(self.rise, self.rise)
        self.multiplier = self._product(self.rise, self.slope) / self.variance
        across = self.slope - self.multiplier * self.rise
        self.off_curve = np.sqrt(self._product(across, across))
        self.root = np.copysign(state.distance, self.multiplier)

    def _product(self, a: Array, b: Array) -> Array:
        return np.add.reduce(a * b / self.stiffness)

    def standard_error(self) -> Array:
        return np.sqrt(np.add.reduce(self.rise**2 / (self.stiffness + _BROAD)))

    def step(self, aim: Array, radius: Array) -> tuple[Array, Array]:
        """The move to the model's extreme at r = aim, and its length, which is at most `radius`.

        Axes that would go further are stiffened, so that a flat one does not hold back the rest.
        """
        stiffness = self.stiffness
        for _ in range(_STIFFENINGS):
            room = aim**2 - 2 * self.state.fall + np.add.reduce(self.slope**2 / stiffness)
            variance = np.add.reduce(self.rise**2 / stiffness)
            multiplier = np.copysign(np.sqrt(np.maximum(room, 0) / variance), aim)
            along = (multiplier * self.rise - self.slope) / stiffness
            excess = np.maximum(np.abs(along) / radius, 1)
            stiffness = stiffness * excess
        along /= excess.max(axis=0)
        return np.einsum("ijt,jt->it", self.axes, along), np.abs(along).max(axis=0)

    def heading(self) -> Array:
        return np.einsum("ijt,jt->it", self.axes, self.rise / self.stiffness) / self.variance

    def correlations(self) -> Array:
        variances = np.add.reduce(self.axes**2 / self.stiffness, axis=1)
        return np.clip(self.heading() * np.sqrt(self.variance / variances), -1, 1)


def extremes(contours: Contours, start: Array, rival: Array | float = np.nan) -> Array:
    """Each problem's bound, from a start (coordinates, problems) within its contour.

    A `rival` is a bound found elsewhere. A search that cannot pass it may stop short.
    """
    state, result = _begin(contours, start)
    side, origin = np.copysign(1, contours.goal), state.value
    unit = _Model(state, contours.scale, side).standard_error()
    active, goal, radius = np.arange(side.size), contours.goal, np.full(side.size, _FIRST_RADIUS)
    going, last_move = state.smooth & (unit > 0) & (side * result < np.inf), np.zeros_like(start)
    earlier = result.copy()
    close = _LAST_PREDICTION_STEP if contours.root and contours.n_scores else _LAST_STEP
    for count in range(_MOST_STEPS):
        # r* moves the goal, so its searches may stand still and yet be far from their end.
        if count and count % _ROUND == 0 and not contours.root:
            on_contour = np.abs(state.distance - np.abs(goal)) < _NEAR_CONTOUR
            needed = np.fmax(_STALLED * unit, side * (rival - result) / _ROUNDS_AHEAD)
            # Steps just outside the contour leave the bound behind, and are no sign of a stall.
            lead = side[active] * (state.value - result[active]) - _NEAR_CONTOUR * unit[active]
            progress = np.fmax(np.abs(result - earlier)[active], lead)
            going &= ~(on_contour & (progress < needed[active]))
            earlier = result.copy()
        if not going.all():
            keep = going.nonzero()[0]
            if not keep.size:
                break
            contours, state = contours.take(keep), _State(*(a.take(keep, -1) for a in state))
            active = active[keep]
            goal, radius, last_move = (a.take(keep, -1) for a in (goal, radius, last_move))
        model = _Model(state, contours.scale, np.sign(goal))
        if count < _MOST_CORRECTIONS:
            goal = _corrected(contours, model, goal, origin[active])
        aim = np.copysign(np.maximum(np.abs(goal), _LEAST_GOAL), goal)
        move, length = model.step(aim, radius)
        gain = np.add.reduce(state.gradient * move)

        # A point that was outside the contour may be within it, now that the goal has moved.
        outside, sign = state.distance - np.abs(aim) >= _LAST_STEP, side[active]
        passed = ~outside & (sign * state.value > sign * result[active])
        result[active[passed]] = state.value[passed]

        arrived = np.hypot(aim - model.root, model.off_curve) < close
        # Beside a pole, as the mean life has, the gradient does not hold even for so short a step.
        last = np.clip(gain + (goal - aim) * np.sqrt(model.variance), -unit[active], unit[active])
        result[active[arrived]] = (state.value + last)[arrived]
        # From outside the contour, the step's way in and its way along may cancel by chance.
        going = ~arrived & ((np.abs(gain) > _AT_REST * unit[active]) | outside & (length > 0))
        if not going.any():
            break

        point = state.point + move
        trial = _State(point, *contours.fall(point), *contours.height(point), model.heading())
        excess = trial.distance - np.abs(aim)
        likely = going & (excess < _LAST_STEP)
        endless = sign * (trial.value - origin[active]) > _FAR * np.maximum(unit[active], 1)
        reached = np.where(endless, np.inf, np.fmax(sign * trial.value, sign * result[active]))
        result[active[likely]] = (sign * reached)[likely]
        going &= ~(likely & endless)

        further = (np.sign(aim) * (trial.value - state.value) > 0) & (excess < _OVERSHOOT)
        nearer = np.abs(excess) < np.abs(state.distance - np.abs(aim))
        # Where the measure is level, as at an end of its range, nothing shows the way back.
        stranded = (excess >= _LAST_STEP) & ~trial.gradient.any(axis=0)
        taken = trial.smooth & ~stranded & (further | nearer)
        state = _State(*(np.where(taken, new, old) for new, old in zip(trial, state)))
        # A step that undoes half the last may be one of a cycle, so the next is kept shorter.
        turned = np.add.reduce((2 * move + last_move) * last_move / contours.scale**2) < 0
        grown = np.where(turned, length / 2, np.maximum(radius, 2 * length))
        radius, last_move = np.where(taken, grown, length / 4), np.where(taken, move, 0.0)
    return result


def _corrected(contours: Contours, model: _Model, goal: Array, origin: Array) -> Array:
    """The goal for r at which r* meets its own. It stays as it was where r* cannot be read."""
    if contours.root is None:
        return goal
    state = model.state
    near = _NEAR_CURVE * np.minimum(state.distance, state.distance**2)
    readable = (model.off_curve < near) & (state.distance > _LEAST_GOAL / 2)
    readable &= model.root * (state.value - origin) > 0  # else the model has the wrong side
    if not readable.any():
        return goal
    k = len(state.point) - contours.n_scores
    value = contours.peak - state.fall + np.add.reduce(state.point[k:] ** 2) / 2
    slopes = Slopes(value, -state.fall_gradient[:k], -state.fall_hessian[:k, :k])
    canonical = contours.root.canonical(state.point[:k], slopes)
    if contours.n_scores:
        canonical = contours.root.moved(canonical, model.multiplier / _own_multiplier(model, k))
    shift = contours.root.shift(canonical, model.curvature, state.gradient, model.root)
    corrected = contours.goal - contours.weight * np.clip(shift, -_MOST_SHIFT, _MOST_SHIFT)
    return np.where(readable & np.isfinite(shift), corrected, goal)


def _own_multiplier(model: _Model, k: int) -> Array:
    """The multiplier that the first k coordinates, the parameters, imply by themselves.

    On the curve it is the model's. Off it, scores that make up nearly all of r leave a large error
    in the small move of the parameters, on which q rests. The ratio of the two takes that out.
    """
    state = model.state
    direction = solve(model.curvature[:k, :k], state.gradient[:k])
    slope, rise = (np.add.reduce(direction * a[:k]) for a in (state.fall_gradient, state.gradient))
    return np.asarray(slope / rise)


def bias(contours: Contours, anchor: Array) -> tuple[Array, Array]:
    """The mean of r when the truth is the root's anchor, or NaN where that cannot be told; and
    there, the correlation of the measure's estimate with each coordinate's.

    The mean is r - r* for small r, had the data's maximum been the anchor. So it needs no maximum.
    """
    root = contours.root
    assert root
    height = contours.height(anchor)
    contours = replace(
        contours, peak=contours.likelihood.derivatives(contours.parameters(anchor)).value
    )

    def state_at(point: Array, height: Slopes, heading: Array) -> tuple[_State, Slopes]:
        slopes = contours.likelihood.derivatives(contours.parameters(point))
        canonical = root.canonical(contours.parameters(point), slopes)
        fall = contours.fall(point, root.tilted(slopes, canonical))
        return _State(point, *fall, *height, heading), canonical

    state = state_at(anchor, height, np.zeros_like(anchor))[0]
    model = _Model(state, contours.scale, 1.0)
    heading, shifts = model.heading(), []
    step = _SMALL_STEP * heading / np.abs(heading / contours.scale).max(axis=0)
    for side in -1, 1:  # the errors of a straight step cancel between the two
        point = anchor + side * step
        state, canonical = state_at(point, contours.height(point), heading)
        r = side * state.distance
        shifts.append(root.shift(canonical, state.curvature(side), state.gradient, r))
    return -np.mean(shifts, axis=0), model.correlations()


def _begin(contours: Contours, start: Array) -> tuple[_State, Array]:
    """The first state, and the measure at `start`. A start at which that is infinite, as a mean
    life may be, moves to the likeliest point nearby at which it is not.
    """
    fall, height = contours.fall(start), contours.height(start)
    result = height.value.copy()
    lost = (np.sign(contours.goal) * result == -np.inf).nonzero()[0]
    if lost.size:
        part, scale = contours.take(lost), contours.scale[:, lost]
        curvatures, vectors = eigen(fall.hessian[..., lost] * scale * scale[:, None])
        axes = scale[:, None] * vectors / np.sqrt(np.abs(curvatures) + _BROAD)
        probes = start[:, None, lost] + np.hstack([r * axes for r in (-3, -2, -1, 1, 2, 3)])
        falls = np.array([part.fall(probe).value for probe in probes.swapaxes(0, 1)])
        falls[~np.isfinite(falls + part.measure(probes, part.number))] = np.inf
        start = start.copy()
        start[:, lost] = take(probes, falls.argmin(axis=0)[None], axis=1)
        fall, height = contours.fall(start), contours.height(start)
    return _State(start, *fall, *height, np.zeros_like(start)), result
