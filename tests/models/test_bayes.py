"""Bayes estimates, against the references and against conjugate closed forms."""

import pickle

import numpy as np
import pytest
from scipy import stats
from support import general_cases

import survkum
from survkum import BayesianModel, ExponentialModel, LifeTest, NoEstimateError, io
from survkum.distributions import Kumaraswamy
from survkum.inference import QUICK, Parameters, Posterior
from survkum.models import prior_from
from survkum.schemes import Progressive

TIMES = [1.0, 2.5, 4.0]
PRIORS = {"alpha": stats.gamma(4, scale=0.5), "beta": stats.gamma(3)}


@pytest.mark.parametrize("case", general_cases("bayes"), ids=lambda case: case and case["name"])
def test_reference_posteriors(case):
    priors = {k: prior_from(f"gamma({a}, {b})") for k, (a, b) in case["options"]["priors"].items()}
    expected, inner = case["expected"], getattr(survkum, f"{case['family']}Model")()
    for loss in "squared", "absolute", "linex", "entropy":
        model = BayesianModel(inner, priors, loss, 0.5).fit(**case["data"])
        key = {"squared": "mean", "absolute": "median"}.get(loss, loss)
        assert model.params_ == pytest.approx(expected[key], rel=1e-3)
    assert model.standard_errors_ == pytest.approx(expected["sd"], rel=1e-3)
    survival = expected["survival"]
    assert model.predict_survival(survival["time"]) == pytest.approx(survival["mean"], rel=1e-3)
    for method in "equal-tailed", "hpd":
        table = model.confidence_interval(method=method)
        for name, ends in expected[method.replace("-", "_")].items():
            assert list(table.loc[name])[1:] == pytest.approx(ends, rel=1e-3)


def test_the_conjugate_exponential(tmp_path):
    model = BayesianModel(ExponentialModel(), {"scale": stats.invgamma(0.5, scale=2)}).fit(TIMES)
    exact = stats.invgamma(3.5, scale=9.5)
    assert model.params_["scale"] == pytest.approx(exact.mean(), rel=1e-4)
    assert model.standard_errors_["scale"] == pytest.approx(exact.std(), rel=1e-4)
    assert model.mean_interval() == pytest.approx(exact.interval(0.95), rel=1e-4)
    future = stats.lomax(3.5, scale=9.5 / 4)
    assert model.predict_interval(1, 4) == pytest.approx(future.interval(0.95), rel=1e-3)
    assert model.score(TIMES) == pytest.approx(stats.expon.logpdf(TIMES, 0, 3.8).mean(), rel=1e-4)
    io.save_model(model, tmp_path / "model.json")
    for copy in io.load_model(tmp_path / "model.json"), pickle.loads(pickle.dumps(model)):
        assert copy.summary() == model.summary()


def test_what_does_not_exist_is_no_number():
    model = BayesianModel(ExponentialModel(), {"scale": stats.invgamma(0.5)})
    assert model.fit(LifeTest.from_survival([3.0], [0])).params_["scale"] == np.inf
    assert model.fit([3.0]).params_["scale"] == pytest.approx(8, rel=1e-3)
    assert model.standard_errors_["scale"] == np.inf
    model.set_params(loss="linex", loss_parameter=-1e-6)
    assert model.fit(TIMES).params_["scale"] == np.inf
    tied = BayesianModel(survkum.NormalModel(), {"mu": stats.norm(), "sigma": stats.expon()})
    with pytest.raises(NoEstimateError, match="improper"):
        tied.fit([1.0, 1.0, 1.0])


def test_importance_sampling_agrees_with_quadrature():
    priors = {"shape": stats.gamma(3), "scale": stats.gamma(4)}
    two = BayesianModel(survkum.WeibullModel(), priors).fit(TIMES)
    priors = priors | {"threshold": stats.uniform(-1e-6, 2e-6)}
    three = BayesianModel(survkum.Weibull3Model(), priors).fit(TIMES)
    for name, value in two.params_.items():
        assert abs(three.params_[name] - value) < 4 * three.monte_carlo_errors_[name] < 0.05
    assert three.predict_interval() == pytest.approx(two.predict_interval(), rel=0.05)


def test_a_study_is_batched_and_agrees_with_single_fits():
    class Own(BayesianModel):
        def fit(self, times, removals=None, T=None):
            return super().fit(times, removals, T)

    inner = survkum.KumaraswamyModel()
    models = {"batched": BayesianModel(inner, PRIORS), "single": Own(inner, PRIORS)}
    scheme = Progressive([1] * 8, T=0.6)
    study = survkum.SimulationStudy(
        models, Kumaraswamy(2, 3), scheme, 10, 0, survival=[0.3], interval="equal-tailed"
    )
    figures = study.run().summary()[["mean", "mean_lower", "mean_upper"]].to_numpy()
    assert figures[:3] == pytest.approx(figures[3:], rel=3e-3)


@pytest.mark.parametrize("text", ["gamma", "uniform(1, 2)", "open(1)", "gamma(1+1)", "gamma(1,0)"])
def test_unclear_priors_are_refused(text):
    with pytest.raises(ValueError, match="cannot be read"):
        prior_from(text)


def test_a_narrow_peak_with_heavy_tails_far_from_the_prior():
    x = np.array([1.2, 3.4, 5.6, 8.0, 15.0]) + 5000
    priors = {"mu": stats.norm(0, 1e6), "sigma": stats.loguniform(1e-3, 1e5)}
    table = BayesianModel(survkum.NormalModel(), priors).fit(x).confidence_interval()
    exact = stats.t.interval(0.95, 4, x.mean(), stats.sem(x))
    assert list(table.loc["mu"])[1:] == pytest.approx(exact, abs=0.01)


def test_study_files_take_priors(tmp_path):
    (tmp_path / "study.toml").write_text(
        """version = 1
        models = [{family = "exponential", priors = {scale = "gamma(2, 4)"}, loss = "absolute"}]
        distributions = [{family = "exponential", params = {scale = 1}}]
        schemes = [{removals = [0, 0, 1]}]"""
    )
    (model,) = io.read_study(tmp_path / "study.toml").models.values()
    assert (model.priors["scale"].mean(), model.loss) == (0.5, "absolute")


def test_intervals_cover_truths_drawn_from_the_prior():
    generator, problem, size = np.random.default_rng(0), survkum.KumaraswamyModel()._problem(), 1500
    truth = np.array([prior.rvs(size, generator) for prior in PRIORS.values()])
    stack = Progressive([2] * 4)._draw(Kumaraswamy(*truth), size, generator)
    posterior = Posterior(problem, PRIORS, stack, QUICK)
    for method, miss in ("equal-tailed", 0.05), ("hpd", 0.05), ("hpd", 0.5):
        p = np.array([miss / 2, 1 - miss / 2])
        low, high = posterior.interval(Parameters(Kumaraswamy, problem.free), p, method)
        missed = np.mean((truth < low) | (truth > high), axis=1)
        assert missed == pytest.approx(miss, abs=3 * np.sqrt(miss * (1 - miss) / size))


def test_units_of_some_age_under_the_conjugate_exponential():
    model = BayesianModel(ExponentialModel(), {"scale": stats.invgamma(2, scale=3)})
    model.fit(TIMES, [4, 0, 2])
    scale, wait = stats.invgamma(5, scale=22.5), stats.lomax(5, scale=22.5)
    assert model.predict_survival([1, 9], given=2) == pytest.approx([1, wait.sf(7)], rel=1e-4)
    ends = np.array(scale.interval(0.95))
    assert model.survival_interval(9, given=2) == pytest.approx(np.exp(-7 / ends), rel=1e-3)
    assert model.quantile_interval(0.5, given=2) == pytest.approx(2 + np.log(2) * ends, rel=1e-3)
    assert model.predict_mean(given=2) == pytest.approx(2 + scale.median(), rel=1e-3)
    restricted = ends * (1 - np.exp(-6 / ends))
    assert model.mean_interval(up_to=6) == pytest.approx(restricted, rel=1e-3)
    assert model.predict_interval(given=2) == pytest.approx(2 + wait.ppf([0.025, 0.975]), rel=1e-3)
    firsts = model.predict_censored(1)[["median", "lower", "upper"]].to_numpy()
    assert firsts == pytest.approx([[1], [4]] + wait.ppf([0.5, 0.025, 0.975]) / [[4], [2]], 1e-3)

    chances = 1 - np.exp(-3 / scale.ppf((np.arange(2000) + 0.5) / 2000))
    below = stats.binom.cdf(np.arange(101)[:, None], 100, chances).mean(axis=1)
    count = model.predict_failure_count(within=3, ages=[1, 8], counts=[60, 40])
    assert count.estimate == pytest.approx(100 * wait.cdf(3), rel=1e-4)
    assert count[1:] == pytest.approx(np.searchsorted(below, [0.025, 0.975]), abs=1)
    assert model.predict_failure_count(within=3).estimate == pytest.approx(6 * wait.cdf(3), 1e-4)


def test_free_ends_stay_in_order_without_a_failure():
    priors = PRIORS | {"c": stats.uniform(0, 2), "d": stats.uniform(0.5, 3)}
    model = BayesianModel(survkum.TruncatedInvertedKumaraswamyModel(fixed={"beta": 2}), priors)
    low, high = model.fit(LifeTest.from_survival([0.7], [0])).predict_interval(given=0.6)
    assert 0.6 < low < high < 3.5
    with pytest.raises(ValueError, match=r"Give one below 0\.7"):
        model.predict_survival(2, given=1)


def test_draws_that_miss_mass_beyond_floating_point_are_refused():
    priors = dict.fromkeys(["shape", "scale", "threshold"], stats.gamma(0.001, scale=1000))
    times, removals = [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35], [0, 0, 3, 0, 3, 0, 0, 5]
    with pytest.raises(NoEstimateError, match="too wide"):
        BayesianModel(survkum.Weibull3Model(), priors).fit(times, removals)
