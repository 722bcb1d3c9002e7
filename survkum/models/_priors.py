"""Priors and losses, checked; and priors as text, which is parsed and never run."""

import re
from collections.abc import Mapping

import numpy as np
from scipy import stats

from survkum import _checks
from survkum.fitting import Problem
from survkum.inference import LOSSES, Loss, Prior

_EXAMPLE = "gamma(2, scale=0.5)"
_PROPER = "A prior must be proper: a vague one is a gamma whose shape and rate are 0.01, not 0."


def checked_priors(priors: object, problem: Problem) -> dict[str, Prior]:
    """One for each free parameter. That of a fixed one is not used."""
    if not problem.free:
        raise ValueError("Every parameter is fixed, so there is no posterior: leave one free.")
    if not isinstance(priors, Mapping):
        raise ValueError(f"priors is {priors!r}: give a dict of distributions by parameter name.")
    for name in priors:
        _checks.as_choice(name, "A key of priors", problem.family.parameters)
    for name in problem.free:
        if name not in priors:
            raise ValueError(f"priors has no {name!r}: give it one, such as {_EXAMPLE}, or fix it.")
        prior = priors[name]
        if not isinstance(getattr(prior, "dist", None), stats.rv_continuous):
            raise ValueError(
                f"priors[{name!r}] is {prior!r}: give a frozen continuous distribution, such as "
                f"scipy.stats.{_EXAMPLE}."
            )
        low, high = prior.support()
        if np.ndim(low) or not low < high:
            raise ValueError(
                f"priors[{name!r}] is {prior_text(prior)}: give valid, single values. {_PROPER}"
            )
        if high <= 0 and problem.family.parameters[name] != "real":
            raise ValueError(f"priors[{name!r}] is {prior_text(prior)}, but {name} is positive.")
    return {name: priors[name] for name in problem.free}


def checked_loss(loss: object, parameter: object, priors: dict[str, Prior], of: Problem) -> Loss:
    name = _checks.as_choice(loss, "loss", LOSSES)
    if name in ("squared", "absolute"):
        return Loss(name, None)
    value = 0.0 if parameter is None else _checks.as_scalar(parameter, "loss_parameter")
    if not 0 < abs(value) < np.inf:
        raise ValueError(f"loss_parameter is {parameter!r}: {name} needs a finite number, not 0.")
    for key, prior in priors.items():
        if name == "entropy" and of.family.parameters[key] == "real" and prior.support()[0] < 0:
            raise ValueError(f"loss is 'entropy', but {key} may be negative: use another loss.")
    return Loss(name, value)


def prior_text(prior: Prior) -> str:
    """With every argument named, so that `prior_from` reads it back."""
    names = [*(prior.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(names, prior.args)) | prior.kwds
    values = ", ".join(
        f"{name}={np.asarray(value, float).tolist()}" for name, value in given.items()
    )
    return f"{prior.dist.name}({values})"


def prior_from(text: object) -> Prior:
    """A scipy distribution from text. As in papers, gamma(a, b) has shape a and rate b."""
    fault = ValueError(
        f"The prior {text!r} cannot be read: give gamma(shape, rate), norm(mean, sd), or any of "
        "scipy's with loc and scale named, such as uniform(loc=1, scale=4). " + _PROPER
    )
    call = re.fullmatch(r"\s*([a-z]\w*)\s*\((.*)\)\s*", str(text))
    law = getattr(stats, call[1], None) if call else None
    if not call or not isinstance(law, stats.rv_continuous):
        raise fault
    shapes = (law.shapes or "").replace(",", " ").split()
    names = {"gamma": ["a", "rate"], "norm": ["loc", "scale"]}.get(law.name, shapes)
    parts = [part.rpartition("=") for part in call[2].split(",") if call[2].strip()]
    try:
        given = {key.strip() or names[i]: float(value) for i, (key, _, value) in enumerate(parts)}
        if len(given) < len(parts) or {"rate", "scale"} <= set(given):
            raise fault
        if "rate" in given:
            given["scale"] = 1 / given.pop("rate")
        prior: Prior = law(**given)
    except (ValueError, TypeError, IndexError, ZeroDivisionError):
        raise fault from None
    return prior
