"""Regression, step stress and competing causes in a study. Each fits a whole stack at once."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from survkum._stack import Stack
from survkum.distributions import Competing, Distribution, Stressed
from survkum.fitting import (
    CONVERGED,
    NO_ESTIMATE,
    Objective,
    Peaks,
    Problem,
    fit,
    joined_peaks,
    peaks_of,
)
from survkum.inference import COMPOSED_METHODS, Question, Resampling, composed_interval
from survkum.life_test import LifeTest
from survkum.models import (
    CompetingRisksModel,
    LifeRegression,
    Members,
    StepStressModel,
    asked,
    cause_parameters,
    system_members,
)
from survkum.schemes import ConstantStress, Levels, StepStress
from survkum.simulation._choice import runner_for
from survkum.simulation._estimators import settings_text
from survkum.simulation._measures import Measures, method_for
from survkum.simulation._runners import FamilyRunner, Measured, Runner


class _ComposedRunner(Runner):
    model: object

    def solve(
        self, stack: Stack, resampling: Resampling
    ) -> tuple[Peaks[Objective], Question, Members]:
        """The maxima, the free parameters, and the lifetime that the measures are about."""
        raise NotImplementedError

    def describe(self) -> str:
        return settings_text(self.model)

    def run(self, stack: Stack, measures: Measures, resampling: Resampling) -> Measured:
        peaks, parameters, members = self.solve(stack, resampling)
        tests, k = np.arange(stack.size), parameters.count
        life = members(peaks.point, tests, np.zeros_like(tests))
        found = Measured.blank(k + len(measures.names), stack.size)
        found.status = peaks.status
        estimates, root = parameters.with_errors(peaks)
        values = np.concatenate([estimates, measures.values(life, stack.size)])
        found.values = np.where(peaks.status == CONVERGED, values, np.nan)
        found.errors[:k] = np.hypot.reduce(np.abs(root))
        questions = [parameters, *(asked(q, members, type(life), 1) for _, q in measures.groups)]
        p = np.array([1 - measures.level, 1 + measures.level]) / 2
        for method in set(measures.methods) & set(COMPOSED_METHODS):
            ends = [composed_interval(peaks, q, p, method_for(method, q.random)) for q in questions]
            found.ends[method] = np.concatenate(ends, axis=1)
        return found


@dataclass(frozen=True)
class _EffectRunner(_ComposedRunner):
    """The measures are of life at the truth's use stress."""

    model: LifeRegression | StepStressModel
    problem: Problem
    stressed: Stressed
    terms: list[str]
    same_law: bool  # whether the model has the truth's relations and effect

    @property
    def parameters(self) -> list[str]:
        return [*self.problem.family.parameters, *self.terms]

    @property
    def fixed(self) -> dict[str, float]:
        return self.problem.fixed

    def truth(self, distribution: Distribution) -> list[float]:
        law, unknown = self.stressed._law, [np.nan] * len(self.problem.free)
        if not self.same_law:
            return unknown + [np.nan] * len(self.terms)
        at_zero = self.stressed._at_terms(np.zeros(len(self.terms)))
        return [*FamilyRunner(self.problem).truth(at_zero), *law.coef]

    def solve(
        self, stack: Stack, resampling: Resampling
    ) -> tuple[Peaks[Objective], Question, Members]:
        law, plan = self.stressed._law, resampling.scheme
        if isinstance(self.model, StepStressModel):
            if not isinstance(plan, StepStress):
                raise ValueError(f"A step-stress model needs steps, not {plan}: use StepStress.")
            steps = self.model._steps()
            fitted, use = steps.solve(stack), steps.terms(law.use)
        elif isinstance(plan, ConstantStress) and isinstance(stack, Levels):
            levels = {name: plan.levels[name] for name in law.names}
            fitted, use = self.model._solve_levels(levels, stack.levels, law.at_use)
        else:
            raise ValueError(f"A regression needs stress levels, not {plan}: use ConstantStress.")
        return fitted.peaks, fitted.parameters(), fitted.members(use)


@runner_for.register(LifeRegression)
@runner_for.register(StepStressModel)
def _under_stress(
    model: LifeRegression | StepStressModel, truth: Distribution, tests: Iterable[LifeTest]
) -> Runner:
    if not isinstance(truth, Stressed):
        raise ValueError(
            f"{type(model).__name__} needs a life that depends on stress, not {truth}: give "
            "distributions.stressed(distribution, coef, use)."
        )
    law = truth._law
    if isinstance(model, StepStressModel):
        same = (model.relation,) == law.relations
        return _EffectRunner(model, model._steps().problem, truth, ["stress"], same)
    relations = tuple((model.relations or {}).get(name, "linear") for name in law.names)
    same = (relations, model.effect) == (law.relations, law.effect)
    return _EffectRunner(model, model._problem(), truth, list(law.names), same)


@dataclass(frozen=True)
class _CausesRunner(_ComposedRunner):
    """The measures are of the system. Causes are drawn here, the same for every model."""

    model: CompetingRisksModel
    problems: list[Problem]
    competing: Competing

    @property
    def parameters(self) -> list[str]:
        labelled = zip(self.competing._labels, self.problems)
        return [f"{label}.{name}" for label, problem in labelled for name in problem.free]

    def truth(self, distribution: Distribution) -> list[float]:
        pairs = zip(self.problems, self.competing.causes.values())
        return [value for problem, own in pairs for value in FamilyRunner(problem).truth(own)]

    def solve(
        self, stack: Stack, resampling: Resampling
    ) -> tuple[Peaks[Objective], Question, Members]:
        if stack.intervals:
            raise ValueError("Causes need timed failures: choose a scheme without inspections.")
        uniforms = np.random.default_rng(resampling.seed).random(stack.times.shape[::-1]).T
        causes, each = self.competing._draw_causes(stack.times, uniforms), []
        for number, problem in enumerate(self.problems):
            own = replace(stack, failures=stack.failures * (causes == number), timed=True)
            each.append(peaks_of(fit(problem, own)))
            each[-1].status[own.n_failures < len(problem.free)] = NO_ESTIMATE
        peaks = joined_peaks(each)
        return (
            peaks,
            cause_parameters(peaks.likelihood),
            system_members(peaks.likelihood, range(len(each))),
        )


@runner_for.register
def _for_causes(
    model: CompetingRisksModel, truth: Distribution, tests: Iterable[LifeTest]
) -> Runner:
    if not isinstance(truth, Competing):
        raise ValueError(
            f"CompetingRisksModel needs failures with causes, which {truth} has not: give "
            "distributions.competing({cause: distribution, ...})."
        )
    problems = [own._problem() for own in model._models(truth._labels).values()]
    for label, problem in zip(truth._labels, problems):
        if problem.free != problem.regular or problem.family._threshold in problem.free:
            raise ValueError(f"In a study, hold the ends of the support of {label!r} with fixed.")
    return _CausesRunner(model, problems, truth)
