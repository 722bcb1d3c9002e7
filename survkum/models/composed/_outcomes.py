"""The outcomes of a regression: the named columns of `y`, as rows in the general form."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from survkum import _checks
from survkum._numerics import Array, Flags, Index
from survkum._rows import check_length, checked_bounds, from_entry
from survkum._sample import Sample
from survkum.life_test import LifeTest

_LAYOUTS = (
    {"time", "event"},
    {"time", "removed"},
    {"time", "event", "removed"},
    {"lower", "upper"},
)
_WANTED = (
    "give a frame or structured array with the columns time and event, time and removed, or "
    "lower and upper; and, if you need them, count and entry."
)


class Outcomes(NamedTuple):
    """Groups of units with one fate. The units removed at a failure are a group of their own."""

    lower: Array
    upper: Array
    counts: Array
    entry: Array
    row: Index  # of X and y

    def sample(self, x: Array) -> Sample:
        return Sample.of_rows(self.lower, self.upper, self.counts, self.entry, x[self.row])

    def take(self, chosen: Flags) -> "Outcomes":
        return Outcomes._make(column[chosen] for column in self)

    def test(self) -> LifeTest:
        return LifeTest.from_intervals(self.lower, self.upper, self.counts, self.entry)


def outcome_columns(y: object) -> dict[str, Array]:
    """Copies of the columns by name."""
    if isinstance(y, pd.DataFrame | Mapping):
        given = dict(y.items())
    elif isinstance(y, np.ndarray) and y.dtype.names:
        given = {name: y[name] for name in y.dtype.names}
        kinds = "".join(column.dtype.kind for column in given.values())
        if kinds in ("bf", "bi") and set(given) not in _LAYOUTS:  # scikit-survival's, by any names
            given = dict(zip(("event", "time"), given.values()))
    else:
        raise ValueError(f"y is a {type(y).__name__} without named columns: {_WANTED}")
    if "counts" in given and "count" not in given:  # as LifeTest.to_intervals names it
        given["count"] = given.pop("counts")
    if set(given) - {"count", "entry"} not in _LAYOUTS:
        raise ValueError(f"y has the columns {list(given)}: {_WANTED}")
    return {name: _checks.as_column(v, f"y[{name!r}]").copy() for name, v in given.items()}


def as_outcomes(y: dict[str, Array], size: int) -> Outcomes:
    """From checked columns, which must have `size` rows."""
    for name, column in y.items():
        check_length(column.size, f"y[{name!r}]", size, "X")
    counts = _checks.as_counts(y["count"], "y['count']") if "count" in y else np.ones(size)
    if "time" in y:
        lower, failed = y["time"], y.get("event", np.ones(size))
        remedy = "give the time at which it failed or was last seen."
        _checks.refuse(~np.isfinite(lower), lower, "y['time']", remedy)
        remedy = "use 1 for a failure and 0 for a unit that left alive."
        _checks.refuse((failed != 0) & (failed != 1), failed, "y['event']", remedy)
        upper = np.where(failed == 1, lower, np.inf)
    else:
        lower, upper = checked_bounds(y["lower"], y["upper"])
    entry, row = y.get("entry", np.zeros(size)), np.arange(size)
    if "entry" in y:
        lower = from_entry(lower, upper, entry)
    found = Outcomes(lower, upper, counts, entry, row)
    if "removed" in y:
        removed = counts * _checks.as_counts(y["removed"], "y['removed']")
        others = Outcomes(lower, np.full(size, np.inf), removed, entry, row)
        found = Outcomes._make(map(np.concatenate, zip(found, others)))
    if not found.counts.any():
        raise ValueError("y holds no unit: give at least one.")
    return found.take(found.counts > 0)
