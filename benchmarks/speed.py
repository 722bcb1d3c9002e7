"""Speed, as ratios within one run. Usage: speed.py [PART ...]; by default, every part.

The "peers" part needs the benchmark extra, and uses R if Rscript is installed.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # one core, before numpy loads

import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from baseline import REMOVALS, TRUE, samples, scipy_fit, seconds
from scipy import stats

import survkum
from survkum import distributions as d
from survkum import io, planning, schemes

SAMPLES = samples()
LAW, PLAN = d.Kumaraswamy(*TRUE), schemes.Progressive(REMOVALS)
LAWS = [
    LAW,
    d.Weibull(2, 1),
    d.Exponential(1),
    d.Lomax(3, 1),
    d.Gompertz(0.5, 0.2),
    d.Chen(0.7, 0.3),
    d.BurrXII(2, 1.5),
    d.Lognormal(0, 1),
    d.GeneralizedExponential(2, 1),
    d.InvertedKumaraswamy(3, 2),
    d.LogLogistic(2, 1),
    d.Normal(30, 1),
    d.Gumbel(30, 1),
    d.Gamma(2, 1),
    d.Weibull3(2, 1, 1),
    d.KumaraswamyBurrIII(1.65, 1.2, 1.3, 1),
    d.TruncatedInvertedKumaraswamy(1.5, 2, 0.6, 2),
]


def against_baseline(tasks, rounds=7):
    """Print each task's time an item, given as name: (function, items), beside the baseline's."""
    tasks = {"baseline": (lambda: [scipy_fit(x) for x in SAMPLES], len(SAMPLES))} | tasks
    best = seconds({name: task for name, (task, _) in tasks.items()}, rounds)
    for name, (_, count) in tasks.items():
        each, base = best[name] / count, best["baseline"] / len(SAMPLES)
        ratio = (
            f"{base / each:.1f} times faster"
            if each <= base
            else f"{each / base:.1f} baseline fits"
        )
        print(f"{name:58} {each * 1e6:10.2f} us  {ratio}")


def study(count, **settings):
    return survkum.SimulationStudy("kumaraswamy", LAW, PLAN, count, **settings).run().summary()


def fits():
    against_baseline(
        {
            "one fit": (
                lambda: [survkum.KumaraswamyModel().fit(x, REMOVALS) for x in SAMPLES],
                100,
            ),
            "replication, study of 1,400": (lambda: study(1400), 1400),
            "replication, study of 100,000": (lambda: study(100_000), 100_000),
        }
    )


def grid():
    tasks = {}
    for solver, count in ("Newton", 1400), ("Newton", 20_000), ("EM", 1400):
        whole = io.read_study("kumaraswamy-hybrid")
        whole.models, whole.n_replications = whole.models[solver], count
        tasks[f"replication, 54 cells of {count:,}, {solver}"] = (
            lambda s=whole: s.run().summary(),
            54 * count,
        )
    against_baseline(tasks, rounds=3)


def model_of(law, outlived):
    """An upper truncation point has no estimate if units outlive the last failure."""
    known = outlived and isinstance(law, d.TruncatedInvertedKumaraswamy)
    return survkum.FamilyModel(type(law), fixed={"d": law.d} if known else None)


def families():
    """A replication of each family, under the baseline's plan and with evenly spread removals."""
    for law in LAWS:
        count, tasks = 20_000 if len(law.parameters) <= 2 else 2000, {}
        for name, plan in ("first", PLAN), ("each", schemes.Progressive([1] * 20)):
            whole = survkum.SimulationStudy(model_of(law, name == "each"), law, plan, count)
            tasks[f"{type(law).__name__}, removals at {name}"] = (
                lambda s=whole: s.run().summary(),
                count,
            )
        against_baseline(tasks, rounds=3)


def bounds():
    """A replication with the default intervals for the parameters and the B10 life."""
    for law in LAWS:
        tasks = {}
        for name, plan in ("20 of 40", PLAN), ("5 of 30", schemes.Progressive([5] * 5)):
            model = model_of(law, plan is not PLAN)
            whole = survkum.SimulationStudy(
                model, law, plan, 1400, interval="auto", quantiles=[0.1]
            )
            tasks[f"{type(law).__name__}, {name}"] = (lambda s=whole: s.run().summary(), 1400)
        against_baseline(tasks, rounds=3)


def rows():
    """One fit of each family to long tests, of which the last fifth is censored."""
    for law in LAWS:
        model, tasks = model_of(law, outlived=True), {}
        for n in 10**5, 10**6:
            times, end = law.rvs(n, 0), law.ppf(0.8)
            test = survkum.LifeTest.from_survival(np.minimum(times, end), times <= end)
            tasks[n] = lambda m=model, t=test: m.fit(t)
        with warnings.catch_warnings(action="ignore"):
            best = seconds(tasks, 2)
        print(
            f"{type(law).__name__:30} 100,000 units: {best[10**5]:.3f} s; "
            f"a million take {best[10**6] / best[10**5]:.1f} times as long"
        )


def intervals():
    tasks, plan = {}, schemes.remove_at(60, 30, "first")
    for law in LAWS:
        with warnings.catch_warnings(action="ignore"):
            models = [
                survkum.FamilyModel(type(law)).fit(schemes.Progressive(plan).sample(law, i))
                for i in range(10)
            ]
        for name in ("confidence_interval", "predict_interval", "mean_interval"):
            tasks[f"{type(law).__name__} {name}"] = (
                lambda ms=models, f=name: [getattr(m, f)() for m in ms],
                10,
            )
    against_baseline(tasks, rounds=3)


def peak_memory(statement):
    """Megabytes and seconds of `statement`, in a process of its own, on Linux."""
    program = (
        "import re, time; from speed import *; start = time.perf_counter()\n"
        f"{statement}\n"
        "peak = re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1]\n"
        "print(int(peak) / 1024, time.perf_counter() - start)"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=Path(__file__).parent, capture_output=True, check=True
    )
    return map(float, done.stdout.split())


def size():
    data = {n: (LAW.rvs(n, 0), np.arange(n) % 3) for n in (10**5, 10**6)}
    best = seconds({n: lambda n=n: survkum.KumaraswamyModel().fit(*data[n]) for n in data}, 7)
    memory, _ = peak_memory(
        "survkum.KumaraswamyModel().fit(LAW.rvs(10**6, 0), np.arange(10**6) % 3)"
    )
    print(
        f"a million unsorted failures: {best[10**6]:.3f} s, "
        f"{best[10**6] / best[10**5]:.1f} times 100,000; {memory:.0f} MB"
    )
    runs = [list(peak_memory(f"study(10**{k}, keep_estimates=False)")) for k in (6, 7)]
    print(
        f"ten million replications: {runs[1][1]:.1f} s, "
        f"{runs[1][1] / runs[0][1]:.1f} times a million; {runs[1][0]:.0f} MB"
    )
    tasks = {
        r: lambda r=r: [survkum.KumaraswamyModel().fit(x, [r] * 20) for x in SAMPLES]
        for r in (1, 10**9)
    }
    best = seconds(tasks)
    print(f"removals of 1e9 take {best[10**9] / best[1]:.2f} times as long as removals of 1")


def workers():
    best = seconds(
        {
            jobs: lambda jobs=jobs: study(6_000_000, n_jobs=jobs, keep_estimates=False)
            for jobs in (1, 2)
        },
        3,
    )
    print(
        f"six million replications: two workers are {best[1] / best[2]:.2f} times faster than one"
    )


def plans():
    tasks = {
        "best plan, n = 100, m = 30": lambda: planning.optimal_plan(LAW, 100, 30),
        "the same with a cap on duration": lambda: planning.optimal_plan(
            LAW, 100, 30, max_duration=0.2
        ),
        "duration of a binomial plan, n = 200, m = 100": lambda: schemes.BinomialRemovals(
            200, 100, 0.05
        ).expected_duration(LAW),
    }
    against_baseline({name: (task, 1) for name, task in tasks.items()}, rounds=3)


R_PROGRAM = """
library(survival)
x <- as.matrix(read.table(commandArgs(TRUE)[1])); w <- c(21, rep(1, 19))
loss <- function(p, t)
  -sum(sum(p) + (exp(p[1]) - 1) * log(t) + (exp(p[2]) * w - 1) * log1p(-t^exp(p[1])))
each <- function(f)
  min(replicate(5, system.time(for (i in rep(1:nrow(x), 5)) f(x[i, ]))[[3]])) / (5 * nrow(x))
cat(each(function(t) suppressWarnings(optim(c(0, 0), loss, t = t, hessian = TRUE))),
    each(function(t) survreg(Surv(c(t, t[1]), c(rep(1, 20), 0)) ~ 1, weights = c(rep(1, 20), 20))))
"""


def peers():
    import lifelines
    import surpyval
    from reliability.Fitters import Fit_Weibull_2P

    events = np.repeat([1, 0], 20)
    quietly = {"show_probability_plot": False, "print_results": False}
    fitters = {
        "survkum": lambda x, left: survkum.WeibullModel().fit(x, REMOVALS),
        "scipy.stats": lambda x, left: stats.weibull_min.fit(
            stats.CensoredData(x, right=left), floc=0
        ),
        "lifelines": lambda x, left: lifelines.WeibullFitter().fit(np.append(x, left), events),
        "surpyval": lambda x, left: surpyval.Weibull.fit(np.append(x, left), 1 - events),
        "reliability": lambda x, left: Fit_Weibull_2P(x, left, **quietly),
    }
    data = [(x, np.repeat(x, REMOVALS)) for x in SAMPLES[:30]]
    with warnings.catch_warnings(action="ignore"):
        best = seconds(
            {name: lambda f=f: [f(*pair) for pair in data] for name, f in fitters.items()}, 3
        )
    for name, time in best.items():
        print(
            "Weibull fit, "
            f"{name:12} {time / 30 * 1e3:7.2f} ms  {time / best['survkum']:.0f} times survkum"
        )
    if shutil.which("Rscript"):
        with tempfile.TemporaryDirectory() as folder:
            np.savetxt(f"{folder}/x", SAMPLES)
            Path(folder, "fit.R").write_text(R_PROGRAM)
            done = subprocess.run(
                ["Rscript", f"{folder}/fit.R", f"{folder}/x"], capture_output=True, check=True
            )
        replication = seconds({0: lambda: study(100_000)})[0] / 100_000
        for name, time in zip(
            ("optim, Kumaraswamy", "survreg, Weibull"), map(float, done.stdout.split())
        ):
            print(
                f"R {name:22} {time * 1e3:7.2f} ms  {time * 30 / best['survkum']:.1f} times a "
                f"fit, {time / replication:.0f} times a replication"
            )


PARTS = {
    part.__name__: part
    for part in (fits, families, bounds, grid, rows, intervals, size, workers, plans, peers)
}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        print(f"\n{name}", flush=True)
        PARTS[name]()
