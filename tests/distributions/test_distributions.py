"""One property suite for every family."""

import itertools
import pickle
import sys

import formulas
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from support import MEMBERS, name_of

from survkum import distributions as d

EVERY = [
    *MEMBERS,
    d.Kumaraswamy(0.6, 0.8),
    d.Kumaraswamy.between(10, 50)(2, 3),
    d.TruncatedInvertedKumaraswamy(6, 0.5, 0, 3),
    d.TruncatedInvertedKumaraswamy(6, 2, 0.5, np.inf),
    d.kumaraswamy_g(d.Weibull)(2, 0.7, 1.5, 3),
    d.kumaraswamy_g(d.Lognormal(0, 0.5))(0.6, 2),
    d.from_scipy(stats.gamma)(2.5, 3),
    d.Weibull(2, 1).order_statistic(3, 7),
]
every = pytest.mark.parametrize("member", EVERY, ids=repr)
built_in = pytest.mark.parametrize("member", MEMBERS, ids=name_of)


def expectation(member, function):
    """By scipy's quadrature of the density, which shares nothing with the rule under test."""
    edges = [member.support()[0], *member.ppf([0.01, 0.5, 0.99]), member.support()[1]]
    pieces = itertools.pairwise(edges)
    return sum(
        integrate.quad(lambda x: function(x) * member.pdf(x), *ends, epsabs=1e-10, limit=200)[0]
        for ends in pieces
    )


def scattered(member, factors):
    scaled = dict(zip(type(member)._in("positive"), factors))
    return type(member)(**{k: v * scaled.get(k, 1) for k, v in member.params.items()})


FACTORS = st.lists(st.floats(-1.5, 1.5).map(np.exp), min_size=4, max_size=4)


@every
def test_density_integrates_to_one(member):
    assert expectation(member, lambda x: 1) == pytest.approx(1, abs=1e-7)


@every
def test_functions_agree_with_each_other(member):
    p = np.array([0.001, 0.1, 0.5, 0.9, 0.999])
    x = member.ppf(p)
    low, high = member.support()
    step = 1e-5 * np.minimum(np.minimum(x - low, high - x), x)
    assert member.cdf(x) == pytest.approx(p, rel=1e-9)
    assert member.isf(1 - p) == pytest.approx(x, rel=1e-9)
    assert member.pdf(x) == pytest.approx(
        (member.cdf(x + step) - member.cdf(x - step)) / (2 * step), rel=1e-6
    )
    assert member.hazard(x) == pytest.approx(member.pdf(x) / (1 - p), rel=1e-8)
    assert member.reversed_hazard(x) == pytest.approx(member.pdf(x) / p, rel=1e-8)
    assert member.cumulative_hazard(x) == pytest.approx(-np.log1p(-p), rel=1e-9)
    assert member.median() == x[2]


@built_in
@given(factors=FACTORS, exponent=st.floats(-100, -0.5))
def test_both_tails_agree_with_mpmath(member, factors, exponent):
    member = scattered(member, factors)
    low, high = member.support()
    with mpmath.workdps(150):
        params = [mpmath.mpf(value) for value in member.params.values()]
        for x, upper in (member.ppf(10**exponent), False), (member.isf(10**exponent), True):
            first = np.nextafter(low, high) if low else 1e-300
            x = float(np.clip(x, first, min(np.nextafter(high, 0), 1e300)))
            log_f, log_S = getattr(formulas, name_of(member))(
                formulas.EXACT, mpmath.mpf(x), *params
            )
            exact = [
                mpmath.exp(log_f),
                mpmath.exp(log_S),
                -mpmath.expm1(log_S),
                mpmath.exp(log_f - log_S),
            ]
            ours = [member.pdf(x), member.sf(x), member.cdf(x), member.hazard(x)]
            assert ours == pytest.approx(
                [float(v) for v in exact], rel=1e-10, abs=sys.float_info.min
            )
            back = member.isf(float(exact[1])) if upper else member.ppf(float(exact[2]))
            assert back == pytest.approx(x, rel=1e-10, abs=0)


@every
def test_ends_of_the_support(member):
    low, high = member.support()
    x = np.array([-np.inf, low - 1, low, high, high + 1, np.inf])
    assert member.cdf(x).tolist() == [0, 0, 0, 1, 1, 1]
    assert member.sf(x).tolist() == [1, 1, 1, 0, 0, 0]
    assert member.logsf(x).tolist() == [0, 0, 0, -np.inf, -np.inf, -np.inf]
    assert member.pdf(x[[0, 1, 4, 5]]).tolist() == [0, 0, 0, 0]
    assert member.hazard(x[:2]).tolist() == [0, 0]
    assert member.ppf([0, 1]).tolist() == member.isf([1, 0]).tolist() == [low, high]
    for method in (member.pdf, member.hazard, member.reversed_hazard):
        assert not np.isnan(method(x)).any()


@pytest.mark.parametrize(
    ("member", "x", "density"),
    [
        (d.Weibull([0.5, 1, 2], 4), 0, [np.inf, 0.25, 0]),
        (d.Kumaraswamy([0.5, 1, 2], 3), 0, [np.inf, 3, 0]),
        (d.Kumaraswamy(2, [0.5, 1, 2]), 1, [np.inf, 2, 0]),
        (d.Kumaraswamy.between(2, 4)([0.5, 1, 2], 3), 2, [np.inf, 1.5, 0]),
        (d.BurrXII([0.5, 1, 2], 3), 0, [np.inf, 3, 0]),
        (d.Chen([0.5, 1, 2], 3), 0, [np.inf, 3, 0]),
        (d.GeneralizedExponential([0.5, 1, 2], 3), 0, [np.inf, 3, 0]),
        (d.InvertedKumaraswamy(3, [0.5, 1, 2]), 0, [np.inf, 3, 0]),
        (d.KumaraswamyBurrIII([0.25, 0.5, 1], 3, 2, 1), 0, [np.inf, 3, 0]),
        (d.kumaraswamy_g(d.Kumaraswamy(1, 1))(2, [0.5, 1, 2]), 1, [np.inf, 2, 0]),
        (d.Kumaraswamy(1, 1).order_statistic(2, 2), 1, 2),
        (d.Lomax(2, 3), 0, 6),
        (d.Gompertz(2, 3), 0, 3),
        (d.Lognormal(0, 1), 0, 0),
    ],
)
def test_density_at_an_end(member, x, density):
    assert member.pdf(x) == pytest.approx(density)


def test_hazard_at_infinity():
    assert d.Weibull([0.5, 1, 2], 4).hazard(np.inf) == pytest.approx([0, 0.25, np.inf])
    assert d.GeneralizedExponential(3, 2).hazard([1e20, np.inf]) == pytest.approx(2)
    assert d.Lomax(3, 2).hazard(np.inf) == d.Lognormal(0, 1).hazard(np.inf) == 0


@every
def test_moments_and_entropies(member):
    mean = expectation(member, lambda x: x)
    central = [expectation(member, lambda x, k=k: (x - mean) ** k) for k in (2, 3, 4)]
    assert [member.mean(), member.var()] == pytest.approx([mean, central[0]], rel=1e-6)
    assert member.skewness() == pytest.approx(central[1] / central[0] ** 1.5, rel=1e-5)
    assert member.kurtosis() == pytest.approx(central[2] / central[0] ** 2 - 3, rel=1e-5)
    power = 0.5 if member.support()[0] >= 0 else 3
    moment = expectation(member, lambda x: x**power)
    assert member.moment([0, power]) == pytest.approx([1, moment], rel=1e-6)
    entropy = -expectation(member, lambda x: max(member.logpdf(x), -1e3))
    renyi = np.log(expectation(member, lambda x: member.pdf(x) ** 0.25)) / -0.25
    assert [member.entropy(), *member.renyi_entropy([1, 1.25])] == pytest.approx(
        [entropy, entropy, renyi], abs=1e-6
    )


@every
def test_generating_functions(member):
    t = 0.7 / member.median()
    assert member.mgf([-t, 0]) == pytest.approx(
        [expectation(member, lambda x: np.exp(-t * x)), 1], rel=1e-6
    )
    wave = expectation(member, lambda x: np.cos(t * x)) + 1j * expectation(
        member, lambda x: np.sin(t * x)
    )
    assert member.characteristic_function([-t, 0, t]) == pytest.approx(
        [wave.conjugate(), 1, wave], abs=1e-6
    )


def test_what_does_not_exist_is_infinite():
    for heavy in (
        d.Lomax(2, 1),
        d.BurrXII(4, 0.5),
        d.InvertedKumaraswamy(2, 3),
        d.KumaraswamyBurrIII(3, 0.5, 4, 1),
        d.from_scipy(stats.fisk)(2, 1),
    ):
        assert np.isfinite(heavy.moment([1, 1.99])).all()
        assert [
            heavy.moment(2),
            heavy.var(),
            heavy.skewness(),
            heavy.kurtosis(),
            heavy.mgf(1e-3),
        ] == [np.inf] * 5
    assert d.InvertedKumaraswamy(1.001, 1).mean() == pytest.approx(1000)  # a Lomax
    assert d.Exponential(2).mgf([0.25, 0.5, 1]) == pytest.approx([2, np.inf, np.inf])
    assert d.from_scipy(stats.gamma)(3, 2).mgf([0.25, 0.6]) == pytest.approx([8, np.inf])
    assert (
        d.Weibull(0.9, 1).mgf(1e-3)
        == d.Lognormal(0, 0.1).mgf(1e-3)
        == d.Chen(2, 1).moment(-2)
        == np.inf
    )
    assert d.Weibull(0.4, 1).renyi_entropy(2) == -np.inf


def test_extreme_parameters_against_closed_forms():
    assert d.Weibull(0.01, 1).entropy() == pytest.approx(
        stats.weibull_min(0.01).entropy(), rel=1e-8
    )
    assert d.Kumaraswamy(1, 0.05).entropy() == pytest.approx(
        stats.beta(1, 0.05).entropy(), rel=1e-6
    )
    assert d.Weibull(1e6, 1).skewness() == pytest.approx(
        stats.gumbel_l.stats(moments="s"), rel=1e-4
    )
    assert d.Kumaraswamy(2, 1e30).mean() == pytest.approx(
        np.sqrt(np.pi) / 2 * 1e-15, rel=1e-12, abs=0
    )
    assert d.Lomax(1e12, 1e-12).moment(2) == pytest.approx(2, rel=1e-10)
    assert d.Exponential(1).characteristic_function(1e4) == pytest.approx(1 / (1 - 1e4j), abs=1e-9)
    cauchy_like = complex(
        mpmath.quadosc(lambda x: mpmath.expj(x) / (2 * (1 + x) ** 1.5), [0, mpmath.inf], omega=1)
    )
    assert d.Lomax(0.5, 1).characteristic_function(1) == pytest.approx(cauchy_like, abs=1e-8)


@every
def test_mode_is_the_highest_point(member):
    assert member.pdf(member.mode()) >= member.pdf(member.ppf(np.linspace(0.001, 0.999, 999))).max()


def test_modes_in_closed_form():
    assert d.Kumaraswamy([2, 0.5, 2], [3, 3, 0.5]).mode() == pytest.approx(
        [0.2**0.5, 0, 1], rel=1e-8
    )
    assert d.Weibull([1, 2], 3).mode() == pytest.approx([0, 3 * 0.5**0.5], rel=1e-8)
    assert d.Lognormal(1, 2).mode() == pytest.approx(np.exp(-3), rel=1e-8)


@every
def test_sampling_order_statistics_and_stress_strength(member):
    assert stats.kstest(member.rvs(2000, random_state=1), member.cdf).pvalue > 0.001
    x, third = member.ppf([0.05, 0.4, 0.9]), member.order_statistic(3, 8)
    law = stats.beta(3, 6)
    assert third.cdf(x) == pytest.approx(law.cdf(member.cdf(x)))
    assert third.pdf(x) == pytest.approx(law.pdf(member.cdf(x)) * member.pdf(x))
    assert third.ppf(0.3) == pytest.approx(member.ppf(law.ppf(0.3)))
    assert d.stress_strength(third, member) == pytest.approx(1 / 3, rel=1e-8)
    stress = d.Lognormal(np.log(member.median()), 0.3)
    assert d.stress_strength(member, stress) == pytest.approx(
        expectation(member, stress.cdf), abs=1e-7
    )


@every
def test_broadcasting_immutability_and_pickling(member):
    assert pickle.loads(pickle.dumps(member)) == member
    first, value = next(iter(member.params.items()))
    pair = type(member)(**member.params | {first: [value, 1.1 * value]})
    assert pair.sf(np.full((3, 1), member.median())).shape == pair.rvs((3, 2), 0).shape == (3, 2)
    for method in ("mean", "var", "mode", "entropy", "median"):
        assert getattr(pair, method)()[0] == pytest.approx(getattr(member, method)(), rel=1e-8)
    with pytest.raises(AttributeError):
        setattr(member, first, 1)


def test_bad_arguments():
    for call, message in [
        (lambda: d.Weibull(-1, 2), "shape is -1"),
        (lambda: d.Weibull(1, [2, np.nan]), r"scale\[1\] is NaN"),
        (lambda: d.TruncatedInvertedKumaraswamy(1, 1, 3, 2), "above the lower end"),
        (lambda: d.Weibull(1, 2).ppf(95), "q is 95"),
        (lambda: d.Weibull(1, 2).order_statistic(4, 3), "rank is 4"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.raises(TypeError, match="scale"):
        d.Weibull(1)


@built_in
def test_kumaraswamy_g_over_every_family(member):
    x = member.ppf([0.01, 0.5, 0.99])
    expected = 1 - (1 - member.cdf(x) ** 1.7) ** 0.6
    assert d.kumaraswamy_g(member)(1.7, 0.6).cdf(x) == pytest.approx(expected)
    assert d.kumaraswamy_g(type(member))(1.7, 0.6, *member.params.values()).ppf(
        expected
    ) == pytest.approx(x)


@pytest.mark.parametrize("p", [1e-100, 1e-30, 1e-5])
def test_kumaraswamy_g_tails_agree_with_mpmath(p):
    member = d.kumaraswamy_g(d.Weibull)(2.5, 0.7, 1.5, 3)
    with mpmath.workdps(400):

        def S(x):
            return (1 - (1 - mpmath.exp(-((mpmath.mpf(x) / 3) ** 1.5))) ** 2.5) ** 0.7

        for x in member.ppf(p), member.isf(p):
            exact = [S(x), 1 - S(x), -mpmath.diff(S, x)]
            assert float(min(exact[:2])) == pytest.approx(p, rel=1e-10, abs=0)
            ours = [member.sf(x), member.cdf(x), member.pdf(x)]
            assert ours == pytest.approx(list(map(float, exact)), rel=1e-10, abs=0)


@pytest.mark.parametrize("alpha", [1e-20, 1e-13, 1e-4, 0.5, 1e9])
@pytest.mark.parametrize("beta", [1e-3, 3.0])
def test_the_kumaraswamy_mean_however_small_alpha_is(alpha, beta):
    with mpmath.workdps(60):
        exact = float(beta * mpmath.beta(1 + 1 / mpmath.mpf(alpha), beta))
    assert d.Kumaraswamy(alpha, beta).mean() == pytest.approx(exact, rel=1e-9, abs=0)
