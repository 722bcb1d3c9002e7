"""Bayes and spacings in a study: their cost, and the coverage when the prior is true."""

import numpy as np
from baseline import REMOVALS, TRUE, samples, scipy_fit, seconds
from scipy import stats
from speed import LAWS

from survkum import BayesianModel, FamilyModel, KumaraswamyModel, SimulationStudy
from survkum.distributions import Kumaraswamy
from survkum.inference import QUICK, Parameters, Posterior
from survkum.schemes import Progressive

PRIORS = {"alpha": stats.gamma(2, scale=0.25), "beta": stats.gamma(3, scale=0.5)}


def metropolis(times, draws=10_000):
    """A random walk on the log parameters, under PRIORS."""
    generator, sum_log = np.random.default_rng(0), np.log(times).sum()
    steps, limits = generator.normal(0, 0.3, (draws, 2)), -generator.exponential(size=draws)
    point, height, chain = np.zeros(2), -np.inf, []
    for step, limit in zip(steps, limits):
        alpha, beta = np.exp(trial := point + step)
        tails = (beta * (REMOVALS + 1) - 1) @ np.log1p(-(times**alpha))
        value = (times.size + 2) * trial[0] + (times.size + 3) * trial[1] + tails
        value += alpha * (sum_log - 4) - 2 * beta
        if value - height > limit:
            point, height = trial, value
        chain.append(point)
    return np.exp(chain)


def study(model, count, interval=None):
    scheme = Progressive(REMOVALS)
    return SimulationStudy(model, Kumaraswamy(*TRUE), scheme, count, 0, 1, interval=interval).run


def speed():
    data, bayes = samples(50), BayesianModel(KumaraswamyModel(), PRIORS)
    tasks = {
        "scipy fit": (50, lambda: [scipy_fit(times) for times in data]),
        "Metropolis": (1, lambda: metropolis(data[0])),
        "likelihood": (20_000, study(KumaraswamyModel(), 20_000)),
        "spacings": (20_000, study(KumaraswamyModel(objective="spacings"), 20_000)),
        "Bayes, equal-tailed": (480, study(bayes, 480, "equal-tailed")),
        "Bayes, HPD": (480, study(bayes, 480, "hpd")),
    }
    best = seconds({name: task for name, (_, task) in tasks.items()})
    for name, (count, _) in tasks.items():
        print(f"{name}: {best[name] / count / (best['scipy fit'] / 50):.3g} scipy fits")


def spacings_by_family():
    for law in LAWS:
        count = 10_000 if len(law.parameters) <= 2 else 500
        models = {aim: FamilyModel(type(law), objective=aim) for aim in ("likelihood", "spacings")}
        runs = {
            k: SimulationStudy(m, law, Progressive(REMOVALS), count).run for k, m in models.items()
        }
        best = seconds(runs)
        print(
            f"{type(law).__name__}: spacings cost {best['spacings'] / best['likelihood']:.1f} times"
        )


def calibration(batches=150, size=100):
    generator, problem = np.random.default_rng(0), KumaraswamyModel()._problem()
    hits, unsettled = {"equal-tailed": [], "hpd": []}, 0
    for _ in range(batches):
        truth = np.array([prior.rvs(size, generator) for prior in PRIORS.values()])
        stack = Progressive([2] * 8)._draw(Kumaraswamy(*truth), size, generator)
        posterior = Posterior(problem, PRIORS, stack, QUICK)
        unsettled += np.count_nonzero(~posterior.settled)
        for method, found in hits.items():
            quantity = Parameters(Kumaraswamy, problem.free)
            low, high = posterior.interval(quantity, np.array([0.025, 0.975]), method)
            found.append((low < truth) & (truth < high))
    for method, found in hits.items():
        print(f"95% {method} intervals cover", np.hstack(found).mean(axis=1))
    print(f"{unsettled} of {batches * size} quick grids did not settle")


if __name__ == "__main__":
    speed()
    spacings_by_family()
    with np.errstate(all="ignore"):
        calibration()
