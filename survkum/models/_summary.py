"""A fitted model as tables and text."""

import textwrap
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from survkum import _checks
from survkum._display import Summary, rounded_table
from survkum.inference import CONFIDENCE_METHODS
from survkum.models._hazard_trend import describe_hazard
from survkum.models._notes import notes

PERCENTILES = {"B1 life": 0.01, "B10 life": 0.1, "Median life": 0.5}
MEAN_LIFE = {"the mean life": "mean"}
B_LIVES = "B1 and B10 are the ages by which 1% and 10% of units have failed."
# If the fit has more than this share of units outlive the test, their lives weigh on the mean.
_UNSEEN = 0.1
_WIDTH = 100


def estimates(model: Any, level: float, method: str, options: Mapping[str, object]) -> pd.DataFrame:
    """A row for each parameter, fixed ones too: estimate, standard_error, lower, upper."""
    _checks.as_choice(method, "method", CONFIDENCE_METHODS)
    table = pd.DataFrame({"estimate": pd.Series(model.params_)})
    table["standard_error"] = pd.Series(model.standard_errors_, dtype=float)
    if model.status_ != "not_converged":
        table = table.join(model.confidence_interval(level, method, **options)[["lower", "upper"]])
    return table.reindex(columns=["estimate", "standard_error", "lower", "upper"])


def row_labels(model: Any) -> list[str]:
    """The index of `estimates` for people to read, with fixed parameters marked."""
    fixed = model._fits.problem.fixed
    return [f"{name} (fixed)" if name in fixed else name for name in model.params_]


def life_percentiles(
    model: Any, level: float = 0.95, method: str = "auto", **options: object
) -> pd.DataFrame:
    """The B1, B10, median and mean life of a fit that converged: estimate, lower, upper."""
    p = list(PERCENTILES.values())
    ends = model.quantile_interval(p, level, method, **options)
    mean = [model.distribution_.mean(), *model.mean_interval(level, method, **options)]
    rows = np.vstack([np.column_stack([model.predict_quantile(p), ends]), mean])
    return pd.DataFrame(rows, [*PERCENTILES, "Mean life"], ["estimate", "lower", "upper"])


def kind_of(row: str) -> str:
    """The `quantity` of `interval_method` for a row of `life_percentiles` or `estimates`."""
    return "mean" if row == "Mean life" else "quantile" if row in PERCENTILES else "parameters"


def other_methods(model: Any, method: str, kinds: Mapping[str, str]) -> str:
    """What to add to the name of the parameters' method, if some quantities take another.

    `kinds` gives the `quantity` of `interval_method` for each, by its name in a sentence.
    """
    usual, exceptions = model.interval_method(method), defaultdict(list)
    for name, kind in kinds.items():
        if (own := model.interval_method(method, kind)) != usual:
            exceptions[own].append(name)
    return "".join(f"; {own} for {', '.join(names)}" for own, names in exceptions.items())


def hazard_sentence(model: Any, level: float = 0.95) -> str:
    """What a fit that converged says of ageing, as far as its default intervals bear it out."""
    return describe_hazard(model._fits, model.life_test_, level)


def extrapolation(model: Any) -> list[str]:
    """A note, if many units would outlive the test."""
    end = model.life_test_.duration
    unseen = float(model.distribution_.sf(end))
    if unseen <= _UNSEEN:
        return []
    share = f"{unseen:.0%}" if unseen < 0.995 else "over 99%"
    return [
        f"By the fit, {share} of units outlive the end of the test at {end:g}. Figures beyond "
        "that time, the mean life among them, rest on the family's shape and not on data."
    ]


def paragraph(*sentences: str) -> str:
    """Each sentence on lines of its own, none too long for a terminal."""
    return "\n".join(textwrap.fill(text, _WIDTH, break_on_hyphens=False) for text in sentences)


def summary(model: Any, level: float, method: str, options: Mapping[str, object]) -> Summary:
    problem, test = model._fits.problem, model.life_test_
    table = estimates(model, level, method, options).rename(
        columns={"standard_error": "std. error"}
    )
    table.index = row_labels(model)
    heading = (
        f"{problem.family.__name__}({', '.join(model.params_)}): {problem.family.formula}\n"
        f"{test}\nStatus: {model.status_} ({problem.solver}, {model.n_iter_} iterations)"
    )
    footing = [
        f"Log-likelihood {model.log_likelihood_:.6g}, AIC {model.aic_:.6g}, BIC {model.bic_:.6g}",
        *(f"Note: {note}" for note in notes(model)),
    ]
    if model.status_ == "not_converged":
        return Summary.of(heading, table, paragraph(*footing))
    life = rounded_table(life_percentiles(model, level, method, **options))
    if test.unit:
        life.index = [f"{name} ({test.unit})" for name in life.index]
    meaning = paragraph(B_LIVES, hazard_sentence(model, level))
    named = f"{model.interval_method(method)} method{other_methods(model, method, MEAN_LIFE)}"
    intervals = f"Intervals: {100 * level:g}%, {named}"
    beyond = [f"Note: {note}" for note in extrapolation(model)]
    below = paragraph(intervals, *footing, *beyond)
    return Summary.of(heading, life, meaning, table, below, digits=_digits(table))


def _digits(table: pd.DataFrame) -> int:
    """Six, or as many as tell a very precise estimate from its bounds."""
    precision = (table["estimate"] / table["std. error"]).abs()
    return int(np.clip(np.log10(np.nanmax([*precision, 1.0])) + 3, 6, 15))
