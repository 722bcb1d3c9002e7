"""survkum predict."""

from argparse import Namespace
from typing import Any

import pandas as pd

from survkum._numerics import Array
from survkum.cli._common import as_json, as_text, described, records, refuse
from survkum.cli._composed import predict_composed
from survkum.cli._wording import errors_in_flags, in_flags
from survkum.io import load_model
from survkum.models import (
    BaseModel,
    BayesianModel,
    Composed,
    collected_warnings,
    notes,
    other_methods,
    paragraph,
)

# A label, an estimate, its bounds, and its kind as `interval_method` knows it.
Row = tuple[str | float, ...]
_POSTERIOR = "Survival, hazard and counts are posterior predictive. Times are posterior medians."


def run(options: Namespace) -> str:
    model = load_model(options.saved)
    if isinstance(model, Composed):
        return predict_composed(model, options)
    refuse(options, "use without", "for a model without stresses or causes")
    with errors_in_flags(), collected_warnings() as caught:
        rows = _rows(model, options)
    table = pd.DataFrame(rows, columns=["quantity", "estimate", "lower", "upper", "kind"])
    method, kinds = model.interval_method(options.method), table.pop("kind")
    if isinstance(model, BayesianModel):
        heading, remarks = "\n".join(model._assumptions()), [_POSTERIOR]
        methods, exceptions = [method] * len(table), ""
    else:
        heading, remarks = f"{model.distribution_:.6g}", notes(model)
        methods = [model.interval_method(options.method, kind) for kind in kinds]
        exceptions = other_methods(model, options.method, dict(zip(table.quantity, kinds)))
    remarks = [in_flags(note) for note in remarks + caught]
    if options.json:
        table["method"] = methods
        settings = {
            "status": model.status_,
            "level": options.level,
            "method": method,
            "side": options.side,
        }
        return as_json(
            settings
            | {"predictions": records(table), "notes": remarks, "data": described(model.life_test_)}
        )
    lines = [heading, f"fitted to {model.life_test_}", ""]
    if model.life_test_.unit:
        lines.insert(2, f"Times are in {model.life_test_.unit}.")
    lines += [as_text(table.set_index("quantity").rename_axis(None)), ""]
    named = f"{options.side}, {method} method{exceptions}"
    lines.append(paragraph(f"Intervals: {100 * options.level:g}%, {named}"))
    return "\n".join(lines + [f"Note: {remark}" for remark in remarks])


def _rows(model: BaseModel | BayesianModel, options: Namespace) -> list[Row]:
    how: dict[str, Any] = {"level": options.level, "method": options.method, "side": options.side}
    forecast = _forecast(model, options, how)
    ranks = options.rank or ([1] if options.future is not None and not forecast else [])
    wants_mean = options.mean or options.up_to is not None
    is_usual = not (options.times or options.quantiles or wants_mean or ranks or forecast)
    given = options.given
    rows: list[Row] = []
    aged = "" if given is None else f" given age {given:g}"

    def add(kind: str, labels: list[str], values: Array, ends: Array) -> None:
        rows.extend((name, value, *pair, kind) for name, value, pair in zip(labels, values, ends))

    if times := options.times:
        ends = model.survival_interval(times, given=given, **how)
        add(
            "other" if given else "survival",
            [f"survival({t:g}){aged}" for t in times],
            model.predict_survival(times, given=given),
            ends,
        )
        ends = model.hazard_interval(times, **how)
        add("hazard", [f"hazard({t:g})" for t in times], model.predict_hazard(times), ends)
    if shares := [0.1, 0.5] if is_usual else options.quantiles:
        ends = model.quantile_interval(shares, given=given, **how)
        add(
            "other" if given else "quantile",
            [f"quantile({p:g}){aged}" for p in shares],
            model.predict_quantile(shares, given=given),
            ends,
        )
    if wants_mean or is_usual:
        span = {"up_to": options.up_to, "given": given}
        label = "mean life" if options.up_to is None else f"mean life up to {options.up_to:g}"
        kind = "mean" if options.up_to is None and given is None else "other"
        ends = model.mean_interval(**span, **how)
        rows.append((label + aged, model.predict_mean(**span), *ends, kind))
    if ranks:
        n = 1 if options.future is None else options.future
        point = "median" if aged or isinstance(model, BayesianModel) else "mean"
        label = "median time" if point == "median" else "time"
        add(
            "prediction",
            [f"{label} of failure {rank} of {n}{aged}" for rank in ranks],
            model.predict_failure_time(ranks, n, point, given=given),
            model.predict_interval(ranks, n, given=given, **how),
        )
    return rows + forecast


def _forecast(
    model: BaseModel | BayesianModel, options: Namespace, how: dict[str, Any]
) -> list[Row]:
    periods = {name: t for name in ("by", "within") if (t := getattr(options, name)) is not None}
    if not periods:
        refuse(options, "ages running", "without --within or --by")
        return []
    fleet, among = _fleet(options)
    return [
        (
            f"failures {name} {t:g} among {among}",
            *model.predict_failure_count(**{name: t}, **fleet, **how),
            "other",
        )
        for name, t in periods.items()
    ]


def _fleet(options: Namespace) -> tuple[dict[str, Any], str]:
    """The arguments that say which units a forecast counts, and the same in words."""
    if options.ages:
        refuse(options, "future running given", "with --ages")
        ages, counts = zip(*options.ages)
        return {"ages": ages, "counts": counts}, f"a fleet of {sum(counts)}"
    if options.future is None:
        refuse(options, "given", "for the test's own units, which have their own ages")
        if options.running:
            return {"units": "running"}, "the units running at the end"
        return {}, "the units that left alive"
    refuse(options, "running", "with --future")
    if options.given is None:
        return {"units": options.future}, f"{options.future} new units"
    fleet = {"ages": options.given, "counts": options.future}
    return fleet, f"{options.future} units of age {options.given:g}"
