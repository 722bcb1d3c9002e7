"""The sections of a page about a Bayes fit."""

from collections.abc import Sequence
from functools import partial

from survkum import plots
from survkum._display import rounded
from survkum.models import B_LIVES, BayesianModel
from survkum.report import _estimates
from survkum.report._blocks import Figure, Group, Notes, Sections, Table, Text


def bayes_sections(
    model: BayesianModel, level: float, method: str, remarks: Sequence[str]
) -> Sections:
    table = model.confidence_interval(level, method)
    table["standard deviation"] = [rounded(model.standard_errors_[name]) for name in table.index]
    how = f"{table.attrs['method']} credible"
    figures = [
        Figure.of(
            f"The prior and posterior of {name}.",
            partial(plots.PosteriorDisplay.from_estimator, model, name),
        )
        for name in table.index
    ]
    life = Table.of_intervals(model._life(level, method), "Life", level, how)
    return {
        "": [
            Text(f"{model.life_test_}.", "lead"),
            Text(" ".join([*remarks, "Check that this is your test."]), "small"),
            life,
            Text(f"{B_LIVES} These estimates are posterior medians.", "small"),
        ],
        "Parameters": [Table.of_intervals(table, "Name", level, how), Notes(model._assumptions())],
        "Plots": [Group(figures)],
        "The data as read": _estimates.data(model.life_test_),
    }
