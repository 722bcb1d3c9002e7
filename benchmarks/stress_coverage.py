"""How often one-sided 95% bounds on the B10 life miss. Usage: stress_coverage.py [TESTS]

Each test has about ten failures. Under stress, the life is that at the use stress of 40 C.
"""

import sys

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import survkum
from survkum import distributions as d
from survkum.schemes import (
    ConstantStress,
    Progressive,
    ProgressiveTypeIInterval,
    StepStress,
    type_i,
    type_ii,
)

LEVELS, RELATIONS = {"celsius": [80, 100, 120]}, {"celsius": "arrhenius"}
FAMILIES = {"Weibull": d.Weibull(2, 1e5), "Lognormal": d.Lognormal(11.5, 0.6)}
FAILURES = 10


def stress_plans(truth):
    lives = truth.at(**LEVELS)

    def time_for(units):
        return brentq(lambda t: units @ lives.cdf(t) - FAILURES, 1, 1e6)

    uneven = np.array([24, 12, 6])
    own_ends = [truth.at(celsius=c).ppf(1 / 3) for c in LEVELS["celsius"]]
    schemes = {
        "3, 3 and 4 failures of 10": [type_ii(10, m) for m in (3, 3, 4)],
        "the same, with removals": [Progressive(r) for r in ([3, 2, 2], [3, 2, 2], [3, 1, 1, 1])],
        "10 each, own time limits": [type_i(10, end) for end in own_ends],
        "24, 12 and 6, one time limit": [type_i(int(n), time_for(uneven)) for n in uneven],
        "10 each, four inspections": [
            ProgressiveTypeIInterval(10, end * np.arange(1, 5) / 4) for end in own_ends
        ],
    }
    return {name: ConstantStress(LEVELS, plans) for name, plans in schemes.items()}


def cases(name, life):
    """The plan's name, the model, the truth and the scheme."""
    model = getattr(survkum, f"{name}Model")()
    truth = d.stressed(life, {"celsius": 0.7}, {"celsius": 40}, RELATIONS)
    for plan, scheme in stress_plans(truth).items():
        yield plan, survkum.LifeRegression(model, relations=RELATIONS), truth, scheme
    first = truth.at(celsius=80).ppf(0.15)
    steps = [0, first, 1.1 * first], LEVELS["celsius"]
    stepped = survkum.StepStressModel(model, *steps, relation="arrhenius")
    yield "three steps, 12 of 24", stepped, truth, StepStress(*steps, type_ii(24, 12))
    steps = [0, truth.at(celsius=80).ppf(0.1)], [80, 110]
    stepped = survkum.StepStressModel(model, *steps, relation="arrhenius")
    yield "two steps, 10 of 20, 2 in the first", stepped, truth, StepStress(*steps, type_ii(20, 10))
    system = d.competing({"wear": life, "shock": d.Exponential(2e5)})
    causes = survkum.CompetingRisksModel({"wear": model, "shock": survkum.ExponentialModel()})
    yield "two causes, 12 of 20", causes, system, type_ii(20, 12)


def main(count):
    rows = {}
    for name, life in FAMILIES.items():
        for plan, model, truth, scheme in cases(name, life):
            settings = {"quantiles": [0.1], "interval": ["auto", "log-wald"], "level": 0.9}
            study = survkum.SimulationStudy(model, truth, scheme, count, **settings)
            table = study.run().summary().query("quantity == 'quantile(0.1)'")
            misses = table.set_index("interval")[["miss_below", "miss_above"]].stack()
            rows[name, plan] = 100 * misses
            rows[name, plan]["", "no estimate"] = 100 * table["no_estimate_share"].iloc[0]
    print(pd.DataFrame(rows).T.round(1).to_string())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 4000)
