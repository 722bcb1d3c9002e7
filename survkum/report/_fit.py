"""The sections of a page about one fit: first the answer, then the evidence."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from survkum import plots
from survkum.models import (
    B_LIVES,
    MEAN_LIFE,
    BaseModel,
    collected_warnings,
    hazard_sentence,
    life_percentiles,
    other_methods,
)
from survkum.report import _adequacy, _estimates
from survkum.report._blocks import (
    PAPER_SIZE,
    Block,
    Figure,
    Group,
    Sections,
    Table,
    Text,
    as_text,
    warnings_section,
)

_OF_FAILURES: dict[str, Callable[..., object]] = {
    "Histogram of lifetimes, allowing for the units that left alive.": (
        plots.HistogramDisplay.from_estimator
    ),
    "Q-Q plot: a good fit stays near the diagonal.": plots.QuantileDisplay.from_estimator,
    "Total time on test: an arch means a rising hazard, and a sag a falling one.": (
        plots.TotalTimeDisplay.from_estimator
    ),
}


def fit_sections(model: BaseModel, level: float, method: str, remarks: Sequence[str]) -> Sections:
    check_is_fitted(model)
    test, usable = model.life_test_, model.status_ != "not_converged"
    goodness = _adequacy.goodness(model)
    families = _adequacy.families(model, goodness.pvalue)
    with collected_warnings() as warned:
        parameters = _estimates.parameters(model, level, method)
        answer = _answer(model, parameters, level, method)
        details = {"Percentiles and reliability": _details(model, level, method)} if usable else {}
        figures = _figures(model, level, method)
    cautions = [*goodness.cautions, *families.cautions, *_estimates.cautions(model, parameters)]
    scores = (
        f"Log-likelihood {model.log_likelihood_:.2f}, AIC {model.aic_:.1f}, BIC {model.bic_:.1f}"
    )
    about = Group([Text(model._fits.problem.family.formula), Text(scores)], "stack")
    table = Table.of_intervals(parameters, "Name", level, _estimates.method_of(model, method))
    return {
        "": [
            Text(f"{test}.", "lead"),
            Text(" ".join([*remarks, "Check that this is your test."]), "small"),
            answer,
        ],
        "Warnings": warnings_section(cautions + warned),
        "Parameters": [Group([table, about])],
        **details,
        "Plots": [Group([*figures, *families.figures])],
        "Goodness of fit": [Text(goodness.text)],
        "Comparison of families": families.blocks,
        "The data as read": _estimates.data(test),
    }


def _answer(model: BaseModel, parameters: pd.DataFrame, level: float, method: str) -> Block:
    paper = Figure.of(
        "Probability paper: if the family suits the data, the points follow the line.",
        partial(plots.ProbabilityPaperDisplay.from_estimator, model, level=level, method=method),
        PAPER_SIZE,
    )
    if model.status_ == "not_converged":
        return Group([paper, Text("The fit did not converge, so it gives no percentiles.", "lead")])
    table = Table.of_intervals(
        life_percentiles(model, level, method),
        _estimates.in_unit("Life", model.life_test_),
        level,
        model.interval_method(method),
        other_methods(model, method, MEAN_LIFE),
    )
    values = as_text(parameters).estimate
    fit = ", ".join(f"{name} {value}" for name, value in values.items())
    if model.status_ == "boundary":
        fit = f"no maximum, so its {type(model.distribution_).__name__} limit is shown"
    words: list[Block] = [
        Text(f"{_adequacy.family_name(model)} fit: {fit}", "lead"),
        replace(table, caption=f"{B_LIVES} {table.caption}", marked="B10 life"),
        Text(hazard_sentence(model, level)),
        _estimates.one_new_unit(model, level, method),
    ]
    return Group([paper, Group(words, "stack")])


def _details(model: BaseModel, level: float, method: str) -> list[Block]:
    tables = _estimates.percentiles, _estimates.reliability
    return [Group([table(model, level, method) for table in tables])]


def _figures(model: BaseModel, level: float, method: str) -> list[Figure]:
    test = model.life_test_
    estimate = "Turnbull's" if test.has_intervals else "the Kaplan-Meier"
    draws: dict[str, Callable[..., object]] = {
        f"Survival: the fit and its band, over {estimate} estimate.": partial(
            plots.SurvivalDisplay.from_estimator, model, level=level, method=method
        ),
        "Hazard: the failure rate among units still working.": partial(
            plots.HazardDisplay.from_estimator, model, level=level, method=method
        ),
    }
    if test.n_failures:
        draws |= {caption: partial(draw, model) for caption, draw in _OF_FAILURES.items()}
    draws["The course of the test."] = partial(plots.TimelineDisplay.from_life_test, test)
    small = _adequacy.size_of(test) <= _adequacy.SMALL
    if small and model.status_ != "not_converged" and model._fits.regular:
        draws["Likelihood: the parameter values that the data allow, at large-sample levels."] = (
            partial(plots.LikelihoodDisplay.from_estimator, model)
        )
    return [Figure.of(caption, draw) for caption, draw in draws.items()]
