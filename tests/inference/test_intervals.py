import numpy as np
import pytest
from scipy import optimize, stats
from support import MEMBERS, case, fit_quietly, model_for, name_of

import survkum
from survkum import LifeTest, schemes
from survkum import distributions as d

FLUID = case("fluid Weibull")
TIMES, LEAVING = np.array(FLUID[0]), np.array(FLUID[1]) + 1
WEIBULL = survkum.WeibullModel().fit(*FLUID)
CUT = stats.chi2(1).ppf(0.95) / 2


def roots(function, centre):
    return [optimize.brentq(function, centre, centre * factor) for factor in (0.02, 50)]


def test_exponential_intervals_are_the_exact_ones():
    model, total = survkum.ExponentialModel().fit(*FLUID), TIMES @ LEAVING
    ends = 2 * total / stats.chi2(16).ppf([0.975, 0.025])
    assert model.confidence_interval().loc["scale"].tolist() == pytest.approx(
        [total / 8, *ends], rel=1e-4
    )
    assert model.mean_interval() == pytest.approx(ends, rel=1e-4)
    assert model.survival_interval(3) == pytest.approx(np.exp(-3 / ends), rel=1e-4)
    assert model.hazard_interval([3]) == pytest.approx(1 / ends[None, ::-1], rel=1e-4)
    assert model.quantile_interval(0.1, 0.975, side="lower") == pytest.approx(
        [-np.log(0.9) * ends[0], np.inf], rel=1e-4
    )
    assert model.survival_interval(3, 0.975, side="upper") == pytest.approx(
        [0, np.exp(-3 / ends[1])], rel=1e-4
    )
    assert model.mean_interval(0.9999) == pytest.approx(
        2 * total / stats.chi2(16).isf([5e-5, 1 - 5e-5]), rel=1e-4
    )
    future = stats.f(2, 16, scale=total / 8 / 5)  # the first of five
    assert future.cdf(model.predict_interval(1, 5)) == pytest.approx([0.025, 0.975], abs=0.0015)
    assert future.cdf(
        model.predict_interval(1, 5, method="bootstrap", n_resamples=20_000)
    ) == pytest.approx([0.025, 0.975], abs=0.003)


def test_the_pivot_inverts_w():
    def W(shape):
        total = np.cumsum(np.cumsum(LEAVING[::-1])[::-1] * np.diff(TIMES**shape, prepend=0))
        return 2 * np.log(total[-1] / total[:-1]).sum()

    exact = [
        optimize.brentq(lambda k, w=w: W(k) - w, 0.1, 5) for w in stats.chi2(14).ppf([0.025, 0.975])
    ]
    assert WEIBULL.confidence_interval(method="pivot").iloc[0, 1:].tolist() == pytest.approx(
        exact, rel=2e-4
    )


def test_the_posterior_is_lawless_conditional_interval_for_the_weibull():
    k = np.linspace(0.01, 5, 20_001)
    density = k**6 * np.exp(k * np.log(TIMES).sum()) / (LEAVING @ TIMES[:, None] ** k) ** 8
    exact = np.interp([0.025, 0.975], np.cumsum(density) / density.sum(), k)
    assert WEIBULL.confidence_interval(method="posterior").iloc[0, 1:].tolist() == pytest.approx(
        exact, rel=1e-3
    )


def test_profile_intervals_against_a_direct_search():
    def fall(law):
        return -25.650319693 - law.logpdf(TIMES).sum() - (LEAVING - 1) @ law.logsf(TIMES)

    def profile(make):
        return lambda value: (
            optimize.minimize_scalar(lambda u: fall(make(value, np.exp(u))), (-0.1, 0)).fun - CUT
        )

    scale = roots(profile(lambda s, k: stats.weibull_min(k, scale=s)), 9)
    b10 = roots(profile(lambda q, k: stats.weibull_min(k, scale=q / (-np.log(0.9)) ** (1 / k))), 1)
    assert WEIBULL.confidence_interval(method="profile").iloc[1, 1:].tolist() == pytest.approx(
        scale, rel=1e-3
    )
    assert WEIBULL.quantile_interval(0.1, method="profile") == pytest.approx(b10, rel=1e-3)
    assert WEIBULL.survival_interval(b10, method="profile").diagonal() == pytest.approx(
        0.9, rel=1e-3
    )


def test_the_adjusted_profile_is_students_interval_for_a_complete_lognormal():
    times = np.array(case("precipitation")[0][::3])
    exact = stats.ttest_1samp(np.log(times), 0).confidence_interval()
    assert survkum.LognormalModel().fit(times).confidence_interval().iloc[
        0, 1:
    ].tolist() == pytest.approx(exact, abs=2e-4)


def test_wald_and_plug_in_are_as_in_the_papers():
    z = np.array([-1.959964, 1.959964])
    assert WEIBULL.confidence_interval(method="wald").iloc[1, 1:].tolist() == pytest.approx(
        9.2254242864 + z * 3.7353460486, rel=1e-5
    )
    assert WEIBULL.confidence_interval(method="log-wald").iloc[1, 1:].tolist() == pytest.approx(
        9.2254242864 * np.exp(z * 3.7353460486 / 9.2254242864), rel=1e-5
    )
    model = survkum.ExponentialModel().fit(*FLUID)
    H = 3 / 9.08625
    assert model.survival_interval(3, method="wald") == pytest.approx(
        np.exp(-H) * (1 + z * H / 8**0.5), rel=1e-5
    )
    law = stats.weibull_min(0.97432335703, scale=9.2254242864)
    assert WEIBULL.predict_interval(3, 10, method="plug-in") == pytest.approx(
        law.ppf(stats.beta(3, 8).interval(0.95))
    )
    assert model.predict_failure_time([1, 2], 2) == pytest.approx(9.08625 * np.array([0.5, 1.5]))
    assert model.predict_failure_time(point="median") == pytest.approx(9.08625 * np.log(2))


@pytest.mark.parametrize("member", MEMBERS, ids=name_of)
@pytest.mark.parametrize("method", ["auto", "profile", "bootstrap"])
def test_intervals_are_ordered_in_range_and_repeatable(member, method):
    model = fit_quietly(
        model_for(member), schemes.Progressive(schemes.remove_at(20, 14, 2)).sample(member, 1)
    )
    how = {"method": method, "n_resamples": 100}
    table = model.confidence_interval(**how)
    assert (table.lower <= table.upper).all()
    assert table.equals(model.confidence_interval(**how))
    times = [-np.inf if member._signed else 0, *member.ppf([0.001, 0.5, 0.999]), 1e9]
    survival = model.survival_interval(times, **how)
    assert survival[0].tolist() == [1, 1]
    assert survival.max() <= 1
    assert survival[2, 0] < model.predict(times[2]) < survival[2, 1]
    others = model.hazard_interval(times, **how), model.quantile_interval([0, 0.5, 1], **how)
    for ends in (
        survival,
        *others,
        model.mean_interval(**how),
        model.predict_interval([1, 5], 5, **how),
    ):
        assert member._signed or (ends[..., 0] >= 0).all()
        assert (ends[..., 0] <= ends[..., 1]).all()
    if "c" in table.index and "d" in table.index:
        assert table.lower["c"] < table.upper["c"] <= model.life_test_.times[0]
        assert table.upper["d"] > table.lower["d"] >= model.life_test_.times[-1]


def test_at_a_boundary_ends_are_open_and_wald_says_why_not():
    model = fit_quietly(survkum.LomaxModel(), *case("bladder table 4.4"))
    table = model.confidence_interval()
    assert (table.upper["lam"], table.lower["theta"]) == (np.inf, 0)
    assert 0 < table.lower["lam"] < np.inf
    assert 0 < table.upper["theta"] < np.inf
    with pytest.raises(ValueError, match="no standard errors"):
        model.confidence_interval(method="wald")
    with pytest.raises(ValueError, match="improper"):
        model.confidence_interval(method="posterior")


def test_an_infinite_mean_has_a_finite_lower_bound_where_the_data_allow_one():
    model = survkum.LomaxModel().fit(*case("lomax ridge"))
    assert model.confidence_interval(method="profile").upper["lam"] > 1 > model.params_["lam"]
    lower, upper = model.mean_interval(method="profile")
    assert 1000 < lower < upper == np.inf


def test_methods_that_do_not_apply_say_why():
    hybrid = survkum.KumaraswamyModel().fit(*case("shasta hybrid, stopped at T"))
    for call, message in [
        (lambda: hybrid.confidence_interval(method="pivot"), "the clock"),
        (
            lambda: survkum.LognormalModel().fit(*FLUID).mean_interval(method="pivot"),
            "factor on the hazard",
        ),
        (lambda: hybrid.predict_interval(method="wald"), "future failure's own spread"),
        (lambda: hybrid.mean_interval(method="plug-in"), "estimates' error"),
        (lambda: hybrid.mean_interval(method="exact"), "choose from"),
        (lambda: hybrid.mean_interval(95), "level is 95"),
        (lambda: hybrid.predict_interval([0.3, 0.5]), "survival_interval"),
        (lambda: hybrid.predict_interval(50), "survival_interval"),
        (lambda: hybrid.survival_interval([1, -1]), r"times\[1\] is -1"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_the_bootstrap_takes_a_plan_that_the_test_does_not_show():
    times, plan, T = case("shasta hybrid, stopped at T")
    whole = survkum.KumaraswamyModel().fit(times, plan, T)
    cut = survkum.KumaraswamyModel().fit(LifeTest(times, plan[:7], T, n=20))
    with pytest.raises(ValueError, match="rest of its plan is unknown"):
        cut.mean_interval(method="bootstrap")
    given = cut.mean_interval(method="bootstrap", scheme=schemes.Progressive(plan, T))
    assert given.tolist() == whole.mean_interval(method="bootstrap").tolist()
    with pytest.raises(ValueError, match="scheme has n = 5"):
        cut.mean_interval(method="bootstrap", scheme=schemes.complete(5))
    seeded = survkum.KumaraswamyModel(random_state=np.random.default_rng(1)).fit(times, plan, T)
    assert (
        seeded.mean_interval(method="bootstrap").tolist()
        == seeded.mean_interval(method="bootstrap").tolist()
        != given.tolist()
    )


@pytest.mark.parametrize(
    "scheme",
    [
        schemes.BinomialRemovals(40, 25, 0.1),
        schemes.AdaptiveProgressive(schemes.remove_evenly(40, 25), 0.5),
        schemes.GeneralizedHybrid(schemes.remove_evenly(40, 25), 0.9, 15),
        schemes.ProgressiveTypeI(40, [0.5, 1.3], [5]),
    ],
    ids=lambda scheme: type(scheme).__name__,
)
def test_the_bootstrap_replays_every_scheme(scheme):
    model = survkum.WeibullModel().fit(scheme.sample(d.Weibull(2, 1), 0))
    assert model.survival_interval(0.6, method="bootstrap", scheme=scheme) == pytest.approx(
        model.survival_interval(0.6), rel=0.05
    )


def test_resamples_without_an_estimate_widen_the_interval():
    model = survkum.ExponentialModel().fit(
        [0.3, 0.8], [0] * 30, 1
    )  # exp(-2) of resamples see nothing
    with pytest.warns(survkum.ResamplingWarning, match=r"2\d\d of 2000 resamples"):
        assert model.mean_interval(method="bootstrap").tolist() == [0, np.inf]


def test_censored_units_of_an_exponential_start_afresh():
    model = survkum.ExponentialModel().fit(*FLUID)
    table = model.predict_censored()
    assert len(table) == 11
    last = table[table.left_at == 7.35]
    assert last[["lower", "upper"]].to_numpy() - 7.35 == pytest.approx(
        model.predict_interval([1, 2, 3, 4, 5], 5)
    )
    assert model.predict_censored(1)["median"].tolist() == pytest.approx(
        [0.96, 2.78, 7.35] + 9.08625 * np.log(2) / np.array([3, 3, 5])
    )
    assert survkum.ExponentialModel().fit([1, 2]).predict_censored().empty


def test_the_number_of_further_failures():
    model, by = survkum.ExponentialModel().fit([1, 2, 3, 5, 8], [0, 0, 0, 0, 300]), 100
    total = 19 + 2400
    share = -np.expm1(-(by - 8) * 5 / total)
    assert model.predict_failure_count(by, method="plug-in") == pytest.approx(
        [300 * share, *stats.binom(300, share).interval(0.95)]
    )
    shares = -np.expm1(-(by - 8) * stats.gamma(5).ppf(np.linspace(0, 1, 4001)[1:-1:2]) / total)
    mixed = stats.binom(300, shares).cdf(np.arange(301)[:, None]).mean(axis=1)
    assert model.predict_failure_count(by, "running")[1:] == pytest.approx(
        np.searchsorted(mixed, [0.025, 0.975]), abs=1
    )
    assert model.predict_failure_count(5) == (0, 0, 0)
    assert model.predict_failure_count(by, 10, side="lower").upper == 10
    assert survkum.KumaraswamyModel().fit(*case("shasta type II")).predict_failure_count(2) == (
        10,
        10,
        10,
    )
