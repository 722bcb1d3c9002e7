"""A fit, as --json gives it."""

from argparse import Namespace

from survkum.cli._common import records
from survkum.models import BaseModel, estimates, hazard_sentence, kind_of, life_percentiles


def content_of(model: BaseModel, options: Namespace) -> dict[str, object]:
    problem, level, method = model._fits.problem, options.level, options.method
    table = estimates(model, level, method, {}).loc[problem.free]
    content = {
        "model": problem.family.__name__,
        "formula": problem.family.formula,
        "status": model.status_,
        "params": model.params_,
        "standard_errors": model.standard_errors_,
        "log_likelihood": model.log_likelihood_,
        "aic": model.aic_,
        "bic": model.bic_,
        "level": level,
        "intervals": {row.Index: [row.lower, row.upper] for row in table.itertuples()},
        "distribution": {
            "family": type(model.distribution_).__name__,
            "params": model.distribution_.params,
        },
    }
    if model.status_ == "not_converged":
        return content | {"method": None, "life": [], "hazard": None}
    life = life_percentiles(model, level, method).rename_axis("quantity").reset_index()
    life["method"] = [model.interval_method(method, kind_of(row)) for row in life.quantity]
    return content | {
        "method": model.interval_method(method),
        "life": records(life),
        "hazard": hazard_sentence(model, level),
    }
