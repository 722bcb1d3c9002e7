"""What a Bayes fit predicts, and its credible intervals."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from survkum import _checks
from survkum._numerics import Array, quiet
from survkum.inference import (
    CREDIBLE_METHODS,
    Estimate,
    Future,
    Hazard,
    Parameters,
    Posterior,
    Quantile,
    QuantileGiven,
    Quantity,
    Survival,
    SurvivalGiven,
    failure_count,
)
from survkum.life_test import LifeTest
from survkum.models._inputs import as_points, as_shares
from survkum.models._model import tails
from survkum.models._questions import as_ages, as_ranks, censored_failures, fleet_of, mean_life

Shape = tuple[int, ...]


class PosteriorQuestions(BaseEstimator):
    """The arguments are those of any model's methods of the same names."""

    _posterior: Posterior
    life_test_: LifeTest

    @property
    def _fitted(self) -> Posterior:
        check_is_fitted(self)
        return self._posterior

    def _points(self, times: ArrayLike) -> Array:
        return as_points(times, self._fitted.problem.family._signed)

    def _ages(self, given: ArrayLike | None, shape: Shape) -> Array:
        """An age for each answer. That of a new unit is -inf."""
        if given is None:
            return np.full(shape, -np.inf)
        return as_ages(given, "given", self._fitted.shortest_lived, shape)

    def _survival(self, times: ArrayLike, given: ArrayLike | None) -> tuple[Quantity, Shape]:
        t = self._points(times)
        ages = self._ages(given, t.shape)
        return Survival(t) if given is None else SurvivalGiven(t, ages), ages.shape

    def _quantile(self, p: ArrayLike, given: ArrayLike | None) -> tuple[Quantity, Shape]:
        shares = as_shares(p)
        ages = self._ages(given, shares.shape)
        return Quantile(shares) if given is None else QuantileGiven(shares, ages), ages.shape

    def _future(
        self, rank: ArrayLike, n_future: int, given: ArrayLike | None
    ) -> tuple[Quantity, Shape]:
        ranks, n = as_ranks(rank, n_future)
        ages = self._ages(given, ranks.shape)
        return Future(ranks, n, ages), ages.shape

    def _mean(self, up_to: float | None, given: float | None) -> tuple[Quantity, Shape]:
        return mean_life(self._fitted.problem, self._fitted.shortest_lived, up_to, given), ()

    def _estimate(self, quantity: Quantity, shape: Shape) -> Array:
        return self._fitted.predictive(quantity).reshape(shape)[()]

    def _interval(
        self, quantity: Quantity, shape: Shape, level: float, method: str, side: str
    ) -> Array:
        ends = self._fitted.interval(quantity, tails(level, side), self.interval_method(method))
        return ends[..., 0].T.reshape(*shape, 2)

    def predict(self, times: ArrayLike) -> Array:
        """The same as `predict_survival`, for pipelines."""
        return self.predict_survival(times)

    def predict_survival(self, times: ArrayLike, *, given: ArrayLike | None = None) -> Array:
        """The posterior predictive probability of outliving each time."""
        return self._estimate(*self._survival(times, given))

    def predict_hazard(self, times: ArrayLike) -> Array:
        """The hazard of the posterior predictive distribution."""
        t = self._points(times)
        return self._estimate(Hazard(t), t.shape)

    def predict_quantile(self, p: ArrayLike, *, given: ArrayLike | None = None) -> Array:
        """The posterior median of the time by which each share `p` has failed."""
        return self._estimate(*self._quantile(p, given))

    def predict_mean(self, *, up_to: float | None = None, given: float | None = None) -> float:
        """The posterior median of the mean life, or with `up_to` of the restricted mean."""
        return float(self._estimate(*self._mean(up_to, given)))

    def predict_failure_time(
        self,
        rank: ArrayLike = 1,
        n_future: int = 1,
        point: str = "median",
        *,
        given: ArrayLike | None = None,
    ) -> Array:
        """The predictive median of the `rank`-th failure among `n_future` units."""
        _checks.as_choice(point, "For a Bayes fit, point", ("median",))
        return self._estimate(*self._future(rank, n_future, given))

    def interval_method(self, method: str = "equal-tailed") -> str:
        """The method, checked. "auto" stands for "equal-tailed"."""
        _checks.as_choice(method, "method", ("auto", *CREDIBLE_METHODS))
        return "equal-tailed" if method == "auto" else method

    def confidence_interval(
        self, level: float = 0.95, method: str = "equal-tailed", *, side: str = "two-sided"
    ) -> pd.DataFrame:
        """Credible intervals: a frame by parameter, with estimate, lower and upper."""
        problem = self._fitted.problem
        parameters = Parameters(problem.family, problem.free)
        ends = self._interval(parameters, (len(problem.free),), level, method, side)
        frame = pd.DataFrame(ends, pd.Index(problem.free, name="parameter"), ["lower", "upper"])
        frame.insert(0, "estimate", [self.params_[name] for name in problem.free])
        frame.attrs["method"] = self.interval_method(method)
        return frame

    def survival_interval(
        self,
        times: ArrayLike,
        level: float = 0.95,
        method: str = "equal-tailed",
        *,
        given: ArrayLike | None = None,
        side: str = "two-sided",
    ) -> Array:
        """Credible intervals for survival; the last axis is (lower, upper)."""
        return self._interval(*self._survival(times, given), level, method, side)

    def hazard_interval(
        self,
        times: ArrayLike,
        level: float = 0.95,
        method: str = "equal-tailed",
        *,
        side: str = "two-sided",
    ) -> Array:
        """Credible intervals for the hazard."""
        t = self._points(times)
        return self._interval(Hazard(t), t.shape, level, method, side)

    def quantile_interval(
        self,
        p: ArrayLike,
        level: float = 0.95,
        method: str = "equal-tailed",
        *,
        given: ArrayLike | None = None,
        side: str = "two-sided",
    ) -> Array:
        """Credible intervals for the time by which each share `p` has failed."""
        return self._interval(*self._quantile(p, given), level, method, side)

    def mean_interval(
        self,
        level: float = 0.95,
        method: str = "equal-tailed",
        *,
        up_to: float | None = None,
        given: float | None = None,
        side: str = "two-sided",
    ) -> Array:
        """(lower, upper) for the mean life, or with `up_to` the restricted mean."""
        return self._interval(*self._mean(up_to, given), level, method, side)

    def predict_interval(
        self,
        rank: ArrayLike = 1,
        n_future: int = 1,
        level: float = 0.95,
        method: str = "equal-tailed",
        *,
        given: ArrayLike | None = None,
        side: str = "two-sided",
    ) -> Array:
        """Posterior predictive bounds on the `rank`-th failure among `n_future` units."""
        return self._interval(*self._future(rank, n_future, given), level, method, side)

    def predict_censored(
        self,
        rank: ArrayLike | None = None,
        level: float = 0.95,
        method: str = "equal-tailed",
        *,
        side: str = "two-sided",
    ) -> pd.DataFrame:
        """When the units that left the test alive fail: predictive medians and bounds."""
        check_is_fitted(self)
        future, frame = censored_failures(self.life_test_, rank)
        lower, upper = self._interval(future, (len(frame),), level, method, side).T
        return frame.assign(median=self._estimate(future, lower.shape), lower=lower, upper=upper)

    @quiet
    def predict_failure_count(
        self,
        by: float | None = None,
        units: str | int = "all",
        level: float = 0.95,
        method: str = "equal-tailed",
        *,
        within: float | None = None,
        ages: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        side: str = "two-sided",
    ) -> Estimate:
        """The predictive mean of the number of further failures, and equal-tailed bounds on it."""
        posterior = self._fitted
        _checks.as_choice(method, "For a count, method", ("auto", "equal-tailed"))
        fleet = fleet_of(self.life_test_, posterior.shortest_lived, by, within, units, ages, counts)

        def limits_of(quantity: Quantity, p: Array) -> Array:
            return posterior.quantiles(quantity, special.ndtri(p))[:, 0, 0]

        bounds = failure_count(posterior.likeliest, limits_of, fleet, tails(level, side), seed=0)
        lasting = posterior.predictive(SurvivalGiven(fleet.ends, fleet.ages))[:, 0]
        return bounds._replace(estimate=float(fleet.counts @ (1 - lasting)))
