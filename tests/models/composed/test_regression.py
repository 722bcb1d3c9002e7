import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from support import MEMBERS, bounds_of, general_cases, name_of

import survkum
from survkum import LifeRegression, LognormalModel, NoEstimateError, WeibullModel
from survkum import distributions as d
from survkum.io import load_model, save_model

ARRHENIUS = {"celsius": "arrhenius"}


def drawn(n=60, seed=0):
    generator = np.random.default_rng(seed)
    X = pd.DataFrame({"celsius": np.resize([80.0, 100, 120], n), "lot": np.resize(["a", "b"], n)})
    scale = np.exp(0.5 * 11604.518 / (X.celsius + 273.15) - 10 + 0.3 * (X.lot == "b"))
    life = scale * generator.weibull(2, n)
    return X, pd.DataFrame({"time": np.minimum(life, 600), "event": life < 600})


@pytest.mark.parametrize("case", general_cases("regression"))
def test_the_reference_fits(case):
    data, expected = case["data"], case["expected"]
    y = dict(zip(("lower", "upper"), bounds_of(data)), count=data["counts"])
    model = LifeRegression(getattr(survkum, f"{case['family']}Model")(), **case["options"])
    if expected["status"] == "no_maximum":
        with pytest.raises(NoEstimateError, match="separation in 'cool'"):
            model.fit(data["covariates"], y)
        return
    model.fit(data["covariates"], y)
    assert model.params_ == pytest.approx(expected["params"], rel=1e-7)
    assert model.coef_.to_dict() == pytest.approx(expected["coef"], rel=1e-7, abs=0)
    errors = expected["standard_errors"] | expected["coef_errors"]
    assert model.standard_errors_ == pytest.approx(errors, rel=1e-6, abs=0)
    assert model.log_likelihood_ == pytest.approx(expected["log_likelihood"], abs=1e-8)
    assert model.at(**expected["b10"]["at"]).ppf(0.1) == pytest.approx(expected["b10"]["value"])


def plain_log_likelihood(member, effect, factor, y):
    """From the family's public functions alone."""

    def sf(t):
        return member.sf(t / factor) if effect == "time" else member.sf(t) ** factor

    t = y["lower"]
    hazard = member.hazard(t / factor) / factor if effect == "time" else member.hazard(t) * factor
    chance = np.where(t == y["upper"], hazard * sf(t), sf(t) - sf(y["upper"]))
    return np.log(chance / np.where(y["entry"] > 0, sf(y["entry"]), 1)).sum()


OWN = d.make_family(
    "Untraceable",
    {"shape": "positive", "scale": "positive"},
    cumulative_hazard=lambda x, shape, scale: np.asarray(x / scale) ** shape,
)
FAMILIES = [m for m in MEMBERS if name_of(m)[:2] not in ("Tr", "Ku") and len(m.params) < 3]


@pytest.mark.filterwarnings("ignore::survkum.BoundaryWarning")
@pytest.mark.parametrize(
    ("member", "effect"),
    [(m, "time") for m in [*FAMILIES, OWN(2, 5)]]
    + [(m, "hazard") for m in (d.Kumaraswamy(2, 3), d.Lognormal(1, 0.6), d.Gumbel(40, 2))],
    ids=lambda value: value if isinstance(value, str) else name_of(value),
)
def test_every_kind_of_row_reaches_the_maximum(member, effect):
    generator, n = np.random.default_rng(1), 90
    x = generator.normal(size=n)
    u, factor = generator.random(n), np.exp(0.3 * x)
    t = member.isf(u) * factor if effect == "time" else member.isf(u ** (1 / factor))
    kind = np.arange(n) % 6
    y = {
        "lower": np.select([kind == 0, kind == 1, kind == 2], [0.95 * t, 0.95 * t, -np.inf], t),
        "upper": np.where(kind == 0, np.inf, t),
        "entry": np.where(kind == 3, t / 2, 0.0),
    }
    model = LifeRegression(survkum.FamilyModel(type(member)), effect).fit(x, y)
    assert model.score(x, y) * n == pytest.approx(model.log_likelihood_)

    def loss(point):
        if min(point[:-1]) <= 0:
            return np.inf
        with np.errstate(all="ignore"):
            return -plain_log_likelihood(
                type(member)(*point[:-1]), effect, np.exp(point[-1] * x), y
            )

    best = optimize.minimize(loss, [*member.params.values(), 0.3], method="Nelder-Mead")
    assert model.log_likelihood_ >= -best.fun - 1e-7
    if model.status_ == "converged":
        assert -loss([*model.params_.values(), model.coef_["x0"]]) == pytest.approx(
            model.log_likelihood_
        )


def test_a_limit_of_the_family_is_a_boundary():
    X, y = drawn()
    with pytest.warns(survkum.BoundaryWarning, match="Exponential regression"):
        model = LifeRegression(survkum.LomaxModel()).fit(X, y)
    limit = LifeRegression(survkum.ExponentialModel()).fit(X, y)
    assert (model.status_, model.params_) == ("boundary", {"lam": np.inf, "theta": 0})
    assert model.predict(X) == pytest.approx(limit.predict(X))
    assert "no maximum" in model.summary()


@pytest.mark.parametrize("effect", ["time", "hazard"])
def test_units_and_offsets_do_not_matter(effect):
    X, y = drawn()
    moved = X.assign(celsius=1e9 + 1e3 * X.celsius)
    one, other = (LifeRegression(WeibullModel(), effect).fit(x, y) for x in (X, moved))
    assert other.coef_["celsius"] * 1e3 == pytest.approx(one.coef_["celsius"], rel=1e-8)
    ends = other.quantile_interval(moved[:3], 0.1)
    assert ends == pytest.approx(one.quantile_interval(X[:3], 0.1), rel=1e-5)


def test_extreme_units_and_offsets():
    X, y = drawn()
    fit = LifeRegression(WeibullModel()).fit
    error = fit(X, y).standard_errors_["celsius"]
    tiny = fit(X.assign(celsius=1e-20 * X.celsius), y)
    assert tiny.standard_errors_["celsius"] == pytest.approx(1e20 * error)
    assert "floating point" not in tiny.summary(method="wald")
    assert "floating point" in fit(X.assign(celsius=1e6 + X.celsius), y).summary(method="wald")


def test_likely_slips_are_warned_of():
    X, y = drawn()
    with pytest.warns(UserWarning, match="paired by position"):
        LifeRegression(WeibullModel()).fit(X, y[::-1])
    with pytest.warns(UserWarning, match=r"reads 'T \(K\)' as degrees Celsius"):
        LifeRegression(WeibullModel(), relations={"T (K)": "arrhenius"}).fit(
            {"T (K)": X.celsius + 273.15}, y
        )


def test_lognormal_bounds_are_those_of_least_squares():
    generator, x = np.random.default_rng(2), np.repeat([0.0, 1, 2], 4)
    logs = 5 - x + 0.5 * generator.normal(size=12)
    model = LifeRegression(LognormalModel()).fit(
        {"x": x}, {"time": np.exp(logs), "event": x * 0 + 1}
    )
    line, t = stats.linregress(x, logs), stats.t.ppf([0.025, 0.975], 10)
    ends = model.confidence_interval().loc["x", ["lower", "upper"]].to_numpy()
    assert (ends - line.slope) / line.stderr == pytest.approx(t, rel=0.02)
    mean = np.exp(line.intercept + np.var(logs - line.slope * x) / 2)
    assert model.predict_mean({"x": 0}) == pytest.approx([mean])
    spread = np.hypot(line.intercept_stderr, line.stderr * np.sqrt(8))
    future = np.log(model.predict_interval({"x": 0})[0])
    assert (future - line.intercept) / spread == pytest.approx(t, rel=0.03)
    factor = model.acceleration_factor({"x": [2]}, {"x": 0}).iloc[0].to_numpy()
    assert factor == pytest.approx(np.exp(-2 * np.array([line.slope, *ends[::-1]])), rel=1e-3)
    assert model.quantile_interval({"x": 0}, 0.1, side="lower")[0, 1] == np.inf


def test_every_layout_of_y_gives_one_fit():
    X, y = drawn(12)
    y = y.assign(event=True)
    removed = np.arange(12) % 3
    fit = LifeRegression(WeibullModel()).fit
    both = pd.concat([y.assign(count=1), y.assign(event=False, count=removed)])
    expected = fit(pd.concat([X, X]), both).coef_.to_numpy()
    assert fit(X, {"time": y.time, "removed": removed}).coef_.to_numpy() == pytest.approx(expected)
    sksurv = np.array(list(zip(y.event, y.time)), dtype=[("dead", "?"), ("days", "<f8")])
    assert fit(X, sksurv).log_likelihood_ == fit(X, y).log_likelihood_
    whole = sksurv.astype([("dead", "?"), ("days", "<i8")])
    assert fit(X, whole).params_ == fit(X, y.assign(time=y.time // 1)).params_


def test_in_scikit_learn():
    X, y = drawn()
    model = LifeRegression(WeibullModel())
    with pytest.raises(NotFittedError):
        model.predict(X)
    columns = ColumnTransformer(
        [("t", StandardScaler(), ["celsius"]), ("l", OneHotEncoder(drop="first"), ["lot"])]
    )
    pipeline = make_pipeline(columns, clone(model)).fit(X, y)
    assert pipeline.predict(X) == pytest.approx(model.fit(X, y).predict(X[["lot", "celsius"]]))
    assert model.coef_.index.tolist() == ["celsius", "lot[b]"]
    assert model.feature_names_in_.tolist() == ["celsius", "lot"]
    scores = cross_val_score(pipeline, X, y, cv=3, error_score="raise")
    assert scores == pytest.approx(cross_val_score(model, X, y.to_records(index=False), cv=3))
    search = GridSearchCV(model, {"model__fixed": [{"shape": 0.5}, {"shape": 2}]}, cv=KFold(3))
    assert search.fit(X, y).best_params_ == {"model__fixed": {"shape": 2}}
    assert model.predict_survival(X[:4], [10, 20, 30]).shape == (4, 3)
    assert model.survival_interval(X[:4], [10, 20, 30]).shape == (4, 3, 2)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda X, y: (X.assign(f=1.8 * X.celsius + 32), y), "'celsius', 'f' are collinear"),
        (lambda X, y: (X.assign(volts=0.1), y), "'volts' is the same for every unit"),
        (lambda X, y: (X, y.assign(event=X.lot == "a")), r"separation in 'lot\[b\]'"),
        (lambda X, y: (X, y.assign(event=X.celsius == 120)), "separation in 'celsius'"),
        (lambda X, y: (X, y.assign(event=False)), "No failure"),
        (lambda X, y: (X, y.assign(time=np.exp(X.celsius / 50), event=True)), "exactly on one"),
        (lambda X, y: (X.assign(celsius=X.celsius.where(X.index != 4)), y), r"\[4\] is NaN"),
        (lambda X, y: (X, y.assign(time=y.time.where(y.index != 7, -1))), r"y\[7\] is -1"),
        (lambda X, y: (X, y.time), "named columns"),
        (lambda X, y: (X, y.assign(weight=2)), "has the columns"),
        (lambda X, y: (X, y[1:]), "59 entries"),
        (lambda X, y: (X.rename(columns={"celsius": "shape"}), y), "rename"),
    ],
)
def test_what_cannot_be_fitted_is_named(change, words):
    with pytest.raises(ValueError, match=words):
        LifeRegression(WeibullModel()).fit(*change(*drawn()))


def test_failures_at_a_middle_level_alone_are_no_separation():
    X, y = drawn()
    model = LifeRegression(WeibullModel()).fit(X[["celsius"]], y.assign(event=X.celsius == 100))
    assert model.status_ == "converged"


@pytest.mark.parametrize(("shape", "failures"), [(10, 30), (300, 30), (300, 12), (30_000, 12)])
def test_covariates_that_explain_nearly_everything(shape, failures):
    generator = np.random.default_rng(0)
    X = generator.normal(size=(30, 2))
    line = X @ [3, -1]
    life = np.exp(line) * generator.weibull(shape, 30)
    end = np.sort(life)[failures - 1]
    y = {"time": np.minimum(life, end), "event": life <= end}

    def loss(point):  # convex in these coordinates, and scaled by the truth
        z = point[0] * shape * (np.log(y["time"]) - line) - point[1] - X @ point[2:]
        return np.sum(np.exp(z) - y["event"] * (z + np.log(point[0] * shape / y["time"])))

    best = optimize.minimize(loss, [1, 0, 0, 0], method="Nelder-Mead", options={"fatol": 1e-9})
    time, hazard = (LifeRegression(WeibullModel(), e).fit(X, y) for e in ("time", "hazard"))
    assert [time.log_likelihood_, hazard.log_likelihood_] == pytest.approx([-best.fun] * 2)
    assert hazard.coef_["x0"] == pytest.approx(-time.params_["shape"] * time.coef_["x0"])
    # For the Weibull the two effects are one model, so their bounds agree.
    one, other = (
        np.log(m.quantile_interval([[2, 2]], 0.1, method="profile") / m.predict([[2, 2]]))
        for m in (time, hazard)
    )
    assert one == pytest.approx(other, rel=0.01)


def test_an_origin_that_matters_is_told():
    X, y = drawn()
    model = LifeRegression(LognormalModel(), "hazard")
    with pytest.warns(UserWarning, match="outside the data of 'celsius', so"):
        model.fit(X, y)
    assert "No free parameter" in model.fit(X.assign(celsius=X.celsius - 80), y).summary()


def test_bad_settings_and_questions():
    X, y = drawn()
    with pytest.raises(ValueError, match="effect='hazard'"):
        LifeRegression(survkum.KumaraswamyModel()).fit(X, y)
    with pytest.raises(ValueError, match="A key of relations"):
        LifeRegression(WeibullModel(), relations={"temp": "arrhenius"}).fit(X, y)
    with pytest.warns(ConvergenceWarning):
        assert "not estimates" in LifeRegression(WeibullModel(max_iter=1)).fit(X, y).summary()
    model = LifeRegression(WeibullModel()).fit(X, y)
    with pytest.raises(ValueError, match="'c': give one of"):
        model.at(celsius=40, lot="c")
    with pytest.raises(ValueError, match="No value of 'lot'"):
        model.at(celsius=40)


def test_the_common_shape():
    X, y = drawn(90)
    X, y = X[["celsius"]], y.assign(event=True)
    logs = [np.log(y.time[X.celsius == c]) for c in (80, 100, 120)]
    variances = np.array([np.var(each) for each in logs])
    found = LifeRegression(LognormalModel()).fit(X, y).common_shape_test()
    assert found.statistic == pytest.approx(30 * np.log(variances.mean() / variances).sum())
    assert found.degrees_of_freedom == 2
    assert found.pvalue == pytest.approx(stats.bartlett(*logs).pvalue, rel=0.1)


def test_residuals():
    X, y = drawn()
    model = LifeRegression(WeibullModel(), relations=ARRHENIUS).fit(X, y)
    found = model.residuals()
    survival = np.diag(model.predict_survival(X, y.time))
    assert found.cox_snell.to_numpy() == pytest.approx(-np.log(survival))
    assert found.martingale.groupby(X.lot).sum().tolist() == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("named", [True, False])
def test_saving_and_pickling(named, tmp_path):
    X, y = drawn()
    X, relations = (X, ARRHENIUS) if named else (X.to_numpy(), {0: "arrhenius"})
    model = LifeRegression(WeibullModel(fixed={"shape": 2}), relations=relations).fit(X, y)
    model.set_params(effect="hazard", model__fixed=None)  # the fit keeps its own settings
    save_model(model, tmp_path / "m.json")
    assert b"composed._effects" not in pickle.dumps(model)
    for twin in load_model(tmp_path / "m.json"), pickle.loads(pickle.dumps(model)):
        assert twin.summary() == model.summary()
        assert hasattr(twin, "feature_names_in_") == named
