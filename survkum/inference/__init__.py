"""Intervals, prediction and goodness of fit. Models are the public way in."""

from survkum.inference._ageing import HazardRatio, QuantileGiven, RestrictedMean, SurvivalGiven
from survkum.inference._bayes import (
    CREDIBLE_METHODS,
    LOSSES,
    QUICK,
    THOROUGH,
    Loss,
    Posterior,
    Prior,
)
from survkum.inference._bootstrap import BOOTSTRAPS
from survkum.inference._composed import (
    COMPOSED_METHODS,
    Question,
    composed_interval,
    composed_method,
)
from survkum.inference._derived import (
    LimitsOf,
    has_joint_root,
    joint_reliability_limits,
    reliability_limits,
)
from survkum.inference._empirical import Empirical, scaled_total_time
from survkum.inference._forecast import Fleet, failure_count
from survkum.inference._goodness import STATISTICS, GoodnessOfFit, goodness_of_fit, weakness
from survkum.inference._homogeneity import homogeneity
from survkum.inference._incidence import aalen_johansen
from survkum.inference._intervals import (
    CONFIDENCE_METHODS,
    PREDICTION_METHODS,
    SIDES,
    Limits,
    choose,
    interval,
    intervals,
    limits,
    objections,
)
from survkum.inference._nonparametric import (
    Estimate,
    kaplan_meier,
    removal_interval,
    removal_probability,
    removal_trials,
)
from survkum.inference._quantities import (
    Future,
    Hazard,
    Mean,
    Parameters,
    Quantile,
    Quantity,
    Survival,
)
from survkum.inference._resampling import Resampling, UnknownPlan, plan_of
from survkum.inference._surface import surface

__all__ = ["Estimate", "GoodnessOfFit", "aalen_johansen", "kaplan_meier", "removal_probability"]
