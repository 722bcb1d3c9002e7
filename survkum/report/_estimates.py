"""A fit's tables of estimates, the data behind them, and the warnings that go with both."""

from dataclasses import replace

import numpy as np
import pandas as pd

from survkum._display import rounded, rounded_interval
from survkum._extras import require
from survkum._numerics import Array
from survkum.inference import PREDICTION_METHODS
from survkum.life_test import LifeTest
from survkum.models import BaseModel, estimates, extrapolation, plain_notes, row_labels
from survkum.report._blocks import Block, Group, Table, Text
from survkum.report._tables import shown

_PERCENTS = np.array([0.1, 1, 2, 5, 10, 20, 30, 50, 70, 90, 95, 99])
# With fewer failures than this, a test of fit has little power.
_FEW_FAILURES = 15
_ROWS_SHOWN, _ROWS_IN_A_STRIP = 300, 15


def in_unit(name: str, test: LifeTest) -> str:
    return f"{name} ({test.unit})" if test.unit else name


def method_of(model: BaseModel, method: str, kind: str = "parameters") -> str:
    """The name of the interval method; empty if the fit has no intervals."""
    return "" if model.status_ == "not_converged" else model.interval_method(method, kind)


def parameters(model: BaseModel, level: float, method: str) -> pd.DataFrame:
    """Estimate, lower and upper, and the standard error as text."""
    table = estimates(model, level, method, {})
    table.index = row_labels(model)
    errors = table.pop("standard_error")
    return table.assign(**{"std. error": errors.map(rounded)})


def percentiles(model: BaseModel, level: float, method: str) -> Table:
    """The age by which each of many shares has failed."""
    p = _PERCENTS / 100
    ages = model.predict_quantile(p)
    values = np.column_stack([ages, model.quantile_interval(p, level, method)])
    names = [f"{percent:g}%" for percent in _PERCENTS]
    table = _by_age(model, ages, names, values, level, method)
    return replace(table, headings=["Failed", in_unit("Age", model.life_test_), "Lower", "Upper"])


def reliability(model: BaseModel, level: float, method: str) -> Table:
    """The percent that outlives each of some round ages, up to a little past the test's end."""
    fitted, test = model.distribution_, model.life_test_
    first, last = fitted.ppf([min(0.01, float(fitted.cdf(test.duration)) / 100), 0.99])
    last = min(last, test.duration + 0.5 * abs(test.duration - first))
    ticker = require("matplotlib.ticker", "plot")
    ages = ticker.MaxNLocator(_PERCENTS.size + 2, steps=[1, 2, 2.5, 5, 10]).tick_values(first, last)
    ages = ages[(ages >= first) & (ages <= last)]
    values = np.column_stack([fitted.sf(ages), model.survival_interval(ages, level, method)])
    table = _by_age(model, ages, [f"{age:.12g}" for age in ages], 100 * values, level, method)
    return replace(table, headings=[in_unit("Age", test), "Working (%)", "Lower", "Upper"])


def _by_age(
    model: BaseModel, ages: Array, names: list[str], values: Array, level: float, method: str
) -> Table:
    """A table of intervals in which the rows past the end of the test are starred."""
    beyond = ages > model.life_test_.duration
    index = [f"{name} *" if late else name for name, late in zip(names, beyond)]
    frame = pd.DataFrame(values, index, ["estimate", "lower", "upper"])
    table = Table.of_intervals(frame, "", level, model.interval_method(method))
    key = " * Past the last unit seen, so it rests on the family's shape." if beyond.any() else ""
    return replace(table, caption=table.caption + key)


def one_new_unit(model: BaseModel, level: float, method: str) -> Text:
    method = method if method in PREDICTION_METHODS else "auto"
    lower, upper = model.predict_interval(1, 1, level, method)
    _, low, high = rounded_interval(float(model.distribution_.median()), lower, upper)
    span = f"after {low}" if upper == np.inf else f"between {low} and {high}"
    return Text(
        f"One new unit will fail {span} {model.life_test_.unit or ''}".rstrip()
        + f", with {100 * level:g}% probability. That allows for the error in the estimates "
        f"({model.interval_method(method)} method)."
    )


def cautions(model: BaseModel, table: pd.DataFrame) -> list[str]:
    """What a reader must know of this fit, given its table of `parameters`."""
    test, found = model.life_test_, plain_notes(model)
    if model.status_ == "not_converged":
        return found
    if 0 < test.n_failures < _FEW_FAILURES:
        found.append(
            f"Only {test.n_failures} of the units failed. Read the bounds rather than the "
            "estimates, and expect a test of fit to miss all but a gross mismatch."
        )
    unbounded = table.index[table.upper == np.inf]
    if unbounded.size:
        found.append(f"The data give no upper bound for {' or '.join(unbounded)}.")
    youngest = float(test._rows.entry.min())
    if youngest:
        found.append(
            f"No unit was watched before the age of {youngest:g}. The share that fails earlier "
            "rests on the family's shape and not on data, in the plots' points too."
        )
    return found + extrapolation(model)


def data(test: LifeTest, general: bool = False) -> list[Block]:
    """The first rows of the test, with every digit that was read."""
    rows = test.to_intervals() if general else test.to_frame()
    first = rows.head(_ROWS_SHOWN)
    if "time" in rows:
        headings = [in_unit("Time", test), "Failed", "Left alive"]
        cells = [[f"{value:.12g}" for value in row] for row in first.to_numpy(float)]
    else:
        headings = [in_unit("Fate", test), "Units"]
        cells = [[fate(row.lower, row.upper), str(row.counts)] for row in first.itertuples()]
        for column, heading in ("entry", "Watched from"), ("causes", "Cause"):
            if column in first:
                headings.append(heading)
                cells = [[*row, shown(cell, 12)] for row, cell in zip(cells, first[column])]
    starts = range(0, len(cells), _ROWS_IN_A_STRIP)
    strips = Group([Table(headings, cells[i : i + _ROWS_IN_A_STRIP]) for i in starts], "strips")
    if len(rows) > len(first):
        return [Text(f"The first {len(first)} of {len(rows):,} rows, by time."), strips]
    return [strips]


def fate(lower: float, upper: float) -> str:
    if upper == np.inf:
        return f"Alive at {lower:.12g}"
    if lower == -np.inf:
        return f"Failed by {upper:.12g}"
    return f"Failed at {upper:.12g}" if lower == upper else f"Failed, {lower:.12g} to {upper:.12g}"
