"""Maximum spacings, against the references and against a plain objective under scipy."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats
from support import MEMBERS, fit_quietly, general_cases, model_for, name_of

import survkum
from survkum import LifeTest, NoEstimateError, Weibull3Model, WeibullModel, io, schemes
from survkum import distributions as d
from survkum.fitting import NOT_CONVERGED, fit

EARLY = [20.4, 21.3, 23.9, 27.0, 33.8, 41.5, 58.2, 77.6, 120.9, 215.0]


def log_spacings(member, failures, withdrawn=(), kept=slice(None)):
    gaps = np.diff([0, *member.cdf(failures), 1])
    terms = np.log(np.where(gaps > 0, gaps, member.pdf([*failures, failures[-1]])))
    return terms[kept].sum() + member.logsf(withdrawn).sum()


def gain_from(model, *data):
    """What Nelder-Mead adds to the plain objective, from the model's estimates."""
    names, family = list(model.standard_errors_), type(model.distribution_)

    def loss(logs):
        moved = {name: model.params_[name] * np.exp(z) for name, z in zip(names, logs)}
        return -log_spacings(family(**model.params_ | moved), *data)

    k = len(names)
    simplex = {"initial_simplex": np.eye(k + 1, k, -1) * 1e-3, "maxfev": 100}
    found = optimize.minimize(loss, np.zeros(k), method="Nelder-Mead", options=simplex)
    return loss(np.zeros(k)) - found.fun


@pytest.mark.parametrize("case", general_cases("spacings"), ids=lambda case: case and case["name"])
def test_reference_fits(case):
    model = getattr(survkum, f"{case['family']}Model")(objective="spacings").fit(**case["data"])
    assert model.params_ == pytest.approx(case["expected"]["params"], rel=1e-7)


@pytest.mark.parametrize("member", MEMBERS, ids=name_of)
def test_every_family_with_ties_withdrawals_and_a_time_limit(member):
    shares = np.sort(np.random.default_rng(3).uniform(0, 0.9, 60))
    failures = np.sort(member.ppf([*shares, shares[7], shares[7], shares[-1]]))
    withdrawn = np.array([failures[0], failures[9], member.ppf(0.5), *member.ppf([0.92] * 5)])
    events = np.arange(failures.size + withdrawn.size) < failures.size
    test = LifeTest.from_survival([*failures, *withdrawn], events)
    ends = {name: member.params[name] for name in member._in("lower", "upper")}
    model = model_for(member, objective="spacings", fixed=ends).fit(test)
    assert model.status_ == "converged"
    assert gain_from(model, failures, withdrawn) < 1e-9
    assert model.log_likelihood_ == pytest.approx(model.score(test) * test.n)
    assert model.aic_ > fit_quietly(model_for(member, fixed=ends), test).aic_
    for method in ("auto", "profile", "log-wald"):
        low, high = model.quantile_interval(0.3, method=method)
        assert low < model.predict_quantile(0.3) < high


def test_scipy_agrees_on_a_complete_sample():
    x = d.Weibull(1.7, 12).ppf(np.random.default_rng(0).random(15))
    bounds = {"c": (0.5, 5), "loc": (0, 0), "scale": (5, 30)}
    theirs = stats.fit(stats.weibull_min, x, bounds, method="mse").params
    ours = WeibullModel(objective="spacings").fit(np.sort(x)).params_
    assert [ours["shape"], ours["scale"]] == pytest.approx([theirs.c, theirs.scale], rel=1e-3)


def test_a_near_tie_is_a_tie():
    tied = WeibullModel(objective="spacings").fit([1, 2, 2, 5, 9])
    for width in (1e-15, 1e-11, 1e-7, 3e-6):
        near = WeibullModel(objective="spacings").fit([1, 2, 2 + width, 5, 9])
        assert near.params_ == pytest.approx(tied.params_, rel=1e-8 + width)


def test_the_ends_of_a_truncated_family():
    x = d.TruncatedInvertedKumaraswamy(3, 6, 0.2, 6).ppf(np.linspace(0.01, 0.99, 40))
    kind = survkum.TruncatedInvertedKumaraswamyModel
    free = kind(objective="spacings").fit(x)
    assert (free.params_["c"], free.params_["d"]) == (x[0], x[-1])
    assert gain_from(free, x, (), slice(1, -1)) < 1e-9
    assert gain_from(kind(objective="spacings", fixed={"c": x[0], "d": x[-1]}).fit(x), x) < 1e-9


def test_an_estimate_where_the_likelihood_has_none(tmp_path):
    with pytest.raises(NoEstimateError, match="spacings"):
        Weibull3Model().fit(EARLY)
    model = Weibull3Model(objective="spacings").fit(EARLY)
    assert gain_from(model, EARLY) < 1e-9
    assert model.interval_method() == "profile"
    table = model.confidence_interval()
    assert ((table.lower < table.estimate) & (table.estimate < table.upper)).all()
    assert table.upper["threshold"] <= EARLY[0]
    io.save_model(model, tmp_path / "model.json")
    for copy in (io.load_model(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        assert copy.objective == "spacings"
        assert copy.summary() == model.summary()


def test_the_default_intervals_are_those_of_the_likelihood():
    ours, usual = WeibullModel(objective="spacings").fit(EARLY), WeibullModel().fit(EARLY)
    assert ours.quantile_interval(0.1) == pytest.approx(usual.quantile_interval(0.1))
    ends = ours.confidence_interval(method="profile").loc["shape", ["lower", "upper"]]
    for end in ends:
        held = WeibullModel(objective="spacings", fixed={"shape": end}).fit(EARLY)
        fall = log_spacings(ours.distribution_, EARLY) - log_spacings(held.distribution_, EARLY)
        assert 2 * fall == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-3)


def test_a_stack_is_fitted_as_its_tests_are():
    scheme, model = schemes.Progressive([1] * 8, T=9), WeibullModel(objective="spacings")
    stack = scheme._draw(d.Weibull(1.7, 12), 30, np.random.default_rng(0))
    shapes = fit(model._problem(), stack).values("shape")
    for i in (stack.n_failures > 1).nonzero()[0]:
        assert model.fit(scheme._test(stack, i)).params_["shape"] == pytest.approx(shapes[i])


def test_gaps_carry_over_the_blocks_of_a_large_stack():
    model = survkum.NormalModel(objective="spacings")
    stack = schemes.complete(12)._draw(d.Normal(3, 1), 4000, np.random.default_rng(0))
    stack.times[5, :3], stack.times[9, 1] = stack.times[4, :3], stack.times[8, 1]
    fits = fit(model._problem(), stack)
    for i in range(5):
        expected = log_spacings(fits.distribution(i), stack.times[:, i])
        assert fits.log_likelihood[i] == pytest.approx(expected, abs=1e-8)
        assert gain_from(model.fit(stack.times[:, i]), stack.times[:, i]) < 1e-9
        assert fits.values("sigma")[i] == pytest.approx(model.params_["sigma"])


def test_rounding_does_not_lift_a_climb_above_its_limit():
    law, scheme = d.KumaraswamyBurrIII(1.65, 1.2, 1.3, 1), schemes.complete(5)
    stack = scheme._draw(law, 150, np.random.default_rng(0))
    fits = fit(model_for(law, objective="spacings")._problem(), stack)
    assert NOT_CONVERGED not in fits.status
    weibull = fit(WeibullModel(objective="spacings")._problem(), stack)
    ran_off = fits.coordinates["c"] < -12
    assert ran_off.sum() > 10
    assert fits.log_likelihood[ran_off] == pytest.approx(weibull.log_likelihood[ran_off], abs=1e-8)


def test_what_cannot_apply_says_why():
    model = WeibullModel(objective="spacings")
    for test in (
        LifeTest.from_intervals([1, 2, 4], [2, 3, 4]),
        LifeTest.from_survival([2, 3, 4], [1, 1, 1], entry=[1, 0, 0]),
    ):
        with pytest.raises(NoEstimateError, match="intervals or late entry"):
            model.fit(test)
    with pytest.raises(NoEstimateError, match="fewer than 2 failures"):
        model.fit([1.0], [0, 3], T=2)
    with pytest.raises(ValueError, match="cannot maximise spacings"):
        model.set_params(solver="em").fit(EARLY)
    with pytest.raises(ValueError, match="objective is 'mps'"):
        WeibullModel(objective="mps").fit(EARLY)
