"""The sections of a page about a regression, a step-stress test or competing causes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from survkum import plots
from survkum._display import rounded
from survkum.models import (
    B_LIVES,
    CompetingRisksModel,
    Composed,
    LifeRegression,
    StepStressModel,
    Use,
    collected_warnings,
)
from survkum.report import _estimates
from survkum.report._blocks import (
    PAPER_SIZE,
    Block,
    Figure,
    Group,
    Sections,
    Table,
    Text,
    warnings_section,
)

_MOST_STRESS_PLOTS, _ROWS_SHOWN = 4, 300


def composed_sections(
    model: Composed, level: float, method: str, remarks: Sequence[str], use: Use
) -> Sections:
    use = model._use if use is None else use
    with collected_warnings() as warned:
        found = model._results(level, method, use)
        figures = _figures(model, level, method, use) if model.status_ != "not_converged" else []

    tables: list[Block] = [
        _table(title, frame, level, found.method) for title, frame in found.tables.items()
    ]
    errors = found.estimates["std. error"].map(rounded)
    parameters = Table.of_intervals(
        found.estimates.assign(**{"std. error": errors}), "", level, found.method
    )
    fit = f"Log-likelihood {model.log_likelihood_:.6g}, AIC {model.aic_:.6g}, BIC {model.bic_:.6g}."
    return {
        "": [
            Text(" ".join(found.account)),
            Text(" ".join([*remarks, "Check that this is your test."]), "small"),
            Group(figures),
            Group(tables),
            Text(B_LIVES, "small"),
        ],
        "Warnings": warnings_section(found.notes + warned),
        "Parameters": [parameters, Text(fit)],
        "The data as read": _data(model),
    }


def _table(title: str, frame: pd.DataFrame, level: float, method: str) -> Table:
    others = list(frame.columns[3:])
    shown = frame.assign(**{name: frame[name].map("{:g}".format) for name in others})
    table = Table.of_intervals(shown, title, level, method)
    return replace(table, headings=[*table.headings[:4], *map(str.title, others)])


def _figures(model: Composed, level: float, method: str, use: Use) -> list[Block]:
    paper = partial(
        plots.ProbabilityPaperDisplay.from_estimator, model, use=use, level=level, method=method
    )
    caption = "Probability paper: each set of points should follow its own line."
    if use is not None or isinstance(model, StepStressModel):
        caption += " The set marked 'all data' is every unit, carried to that stress by the model."
    figures: list[Block] = [Figure.of(caption, paper, PAPER_SIZE)]
    if isinstance(model, CompetingRisksModel):
        curves = partial(plots.IncidenceDisplay.from_estimator, model)
        caption = "Incidence: each curve should follow its steps, which assume no model."
        return [*figures, Figure.of(caption, curves, PAPER_SIZE)]
    assert isinstance(model, LifeRegression | StepStressModel)
    stresses = plots.numeric_columns(model) if isinstance(model, LifeRegression) else ["stress"]
    for name in stresses[:_MOST_STRESS_PLOTS]:
        draw = partial(
            plots.LifeStressDisplay.from_estimator,
            model,
            use,
            stress=name,
            level=level,
            method=method,
        )
        figures.append(Figure.of(f"Life against {name}.", draw, PAPER_SIZE))
    return figures


def _data(model: Composed) -> list[Block]:
    if isinstance(model, StepStressModel):
        return _estimates.data(model.life_test_)
    if isinstance(model, CompetingRisksModel):
        return _estimates.data(model.life_test_, general=True)
    assert isinstance(model, LifeRegression)
    outcomes, first = (
        model._fitted_outcomes,
        np.argsort(model._fitted_outcomes.row, kind="stable")[:_ROWS_SHOWN],
    )
    columns = {name: column[outcomes.row[first]] for name, column in model._fitted_X.items()}
    cells = [[f"{v:.12g}" if isinstance(v, float) else str(v) for v in c] for c in columns.values()]
    cells.append(list(map(_estimates.fate, outcomes.lower[first], outcomes.upper[first])))
    cells.append([f"{count:.0f}" for count in outcomes.counts[first]])
    headings = [*columns, "Fate", "Units"]
    if outcomes.entry.any():
        headings.append("Watched from")
        cells.append([f"{age:.12g}" for age in outcomes.entry[first]])
    blocks: list[Block] = [Table(headings, list(zip(*cells)))]
    if first.size < outcomes.row.size:
        blocks.insert(0, Text(f"The first {first.size} of {outcomes.row.size:,} rows."))
    return blocks
