"""Samples on which the search for a bound is easily led astray."""

import interval_coverage
import numpy as np
import pytest
from scipy import optimize, stats

import survkum
from survkum import distributions as d
from survkum import inference, schemes

CURVED_RIDGE = [2.48094943e-03, 1.67611923e-02, 1.21412660e-01, 3.84130511e-01, 5.75160601e-01]
CURVED_RIDGE += [1.38295665, 1.68258549, 5.87201809]
SHARP_TURN = [3.5163400055332588, 7.270421791058289, 7.3134249338396415, 7.570085210410723]
SHARP_TURN += [8.70218532035955]
LEVEL_STEP = [3108.3371305387586, 3461.0090389997704, 3555.2109243877676, 3696.236803102131]
LEVEL_STEP += [3855.9030446529587, 3878.791107858354, 4376.5560023704065, 4778.441550347599]


def lower_bound(law, times, removed, measure, level):
    """The profile bound on `measure`, which is proportional to the scale of scipy's `law`."""

    def profile(value):
        def loss(log_shape):
            shape = np.exp(log_shape)
            member = law(shape, scale=value / measure(law(shape)))
            return -member.logpdf(times).sum() - member.logsf(np.repeat(times, removed)).sum()

        return -optimize.minimize_scalar(loss, bounds=(-2.5, 3), method="bounded").fun

    top = optimize.minimize_scalar(
        lambda value: -profile(value), bounds=(min(times), 2 * max(times)), method="bounded"
    )
    floor = -top.fun - stats.norm.ppf(level) ** 2 / 2
    return optimize.brentq(lambda value: profile(value) - floor, min(times), top.x)


@pytest.mark.parametrize(
    ("model", "law", "times", "removed", "level"),
    [
        (survkum.GammaModel(), stats.gamma, CURVED_RIDGE, 0, 0.975),
        (survkum.LogLogisticModel(), stats.fisk, SHARP_TURN, 5, 0.95),
    ],
    ids=["steps that stay just outside the contour", "a curve that turns from its heading"],
)
def test_a_lower_bound_on_the_median(model, law, times, removed, level):
    model.fit(times, [removed] * len(times))
    found = model.quantile_interval(0.5, level, "profile", side="lower")[0]
    expected = lower_bound(law, times, removed, lambda member: member.median(), level)
    assert found == pytest.approx(expected, rel=1e-3)


def test_a_step_that_gains_nothing_outside_the_contour_is_not_the_last():
    found = survkum.WeibullModel().fit(LEVEL_STEP).mean_interval(method="profile", side="lower")[0]
    expected = lower_bound(stats.weibull_min, LEVEL_STEP, 0, lambda member: member.mean(), 0.95)
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("truth", "scheme", "seed", "share"),
    [
        (d.Gamma(0.4, 2), schemes.type_ii(40, 5), 1, 0.6),
        (d.Weibull3(2.5, 60, 50), schemes.complete(20), 17, 0.95),
        (d.KumaraswamyBurrIII(1.5, 2.5, 1.8, 1), schemes.Progressive([1] * 200, 0.77), 4, 0.9),
    ],
    ids=["a bias that brings r near 0", "a threshold near the first failure", "a curved ridge"],
)
def test_a_higher_level_gives_a_wider_interval(truth, scheme, seed, share):
    model = survkum.FamilyModel(type(truth)).fit(scheme.sample(truth, seed))
    levels = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 0.9, 0.95, 0.98, 0.99]
    lower, upper = np.transpose([model.quantile_interval(share, level) for level in levels])
    assert (np.diff(lower) < 0).all() and (np.diff(upper) > 0).all()


def test_a_step_that_misreads_its_side_does_not_move_the_goal():
    times = [6.889041689570752e-12, 7.9052e-06, 1.189029e-05, 1.752293e-05, 9.399172e-05]
    times += [3.383153e-4, 3.656428e-4, 3.90787e-4, 8.966368e-4, 1.104289e-3, 1.15662e-3]
    times += [1.32848e-3, 1.502118e-3, 1.682155e-3, 2.23274e-3]
    model = survkum.GammaModel().fit(times, [0] * 14 + [100])
    upper = [model.predict_interval(10, 10, level, side="upper")[1] for level in (0.94, 0.95, 0.96)]
    assert upper == sorted(upper)


def test_a_search_that_runs_beyond_all_precision_keeps_its_furthest_bound():
    truth, scheme = d.Kumaraswamy(2, 0.7), interval_coverage.LateEntry(24)
    assert interval_coverage.measure(truth, scheme, 2000, only=inference.Mean).lower["mean"] < 0.06


def test_bounds_on_the_mean_widen_with_the_level_when_the_goal_moves_or_a_pole_is_near():
    times = [3.4139107729370095e-05, 0.00019549769660966992, 0.026706377244846213]
    times += [0.05192879811172653, 0.1109735016580787, 0.3395962686359202, 0.39296206649134363]
    model = survkum.GammaModel().fit([*times, 0.3992386811860658])
    assert model.mean_interval(side="lower")[0] < model.mean_interval(0.8, side="lower")[0]

    times = [0.18899653770972055, 0.37783240207109553, 0.38573085138472335, 0.461790806759886]
    times += [0.4644063067928392, 0.4986720530698374]
    model = survkum.InvertedKumaraswamyModel().fit(times, [0] * 30, T=0.5314219070990814)
    assert model.mean_interval(side="upper")[1] > model.mean_interval(0.8, side="upper")[1]
