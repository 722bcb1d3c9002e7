"""First-failure and improved adaptive tests, and Bayes fits, on the command line."""

import pytest
from scipy import stats

PLAN = "plan --model exponential --params scale=6 --removals 2,0*2"


def test_first_failures_are_fitted_as_units(run, tmp_path):
    (tmp_path / "groups.csv").write_text("time,removed\n1,2\n2,0\n4,1\n")
    found = run("fit groups.csv --model exponential --group-size 5 --json")
    assert found["params"]["scale"] == pytest.approx(5 * (3 + 2 + 8) / 3)
    assert "group size is 0" in run("fit groups.csv --group-size 0", status=1)


def test_plans(run):
    groups = run(f"{PLAN} --group-size 3 --json")
    assert groups["expected_duration"] == pytest.approx(2 * (1 / 5 + 1 / 2 + 1))
    # With T1 = T2 it is the hybrid plan, whose figures are exact.
    improved = run(f"{PLAN} --adaptive --limit 5 --stop-at 5 --json")
    hybrid = run(f"{PLAN} --limit 5 --json")
    assert improved["expected_failures"] == pytest.approx(hybrid["expected_failures"], rel=0.02)
    assert "without --adaptive" in run(f"{PLAN} --stop-at 5", status=1)
    assert "with --group-size" in run(f"{PLAN} --limit 1 --adaptive --group-size 2", status=1)


def test_the_best_plan_for_groups_is_that_for_their_first_failures(run):
    search = "plan --model weibull -n 9 -m 4 --optimize quantile --json --params shape=2"
    groups = run(f"{search} scale=10 --group-size 4 --max-duration 5")
    firsts = run(f"{search} scale=5 --max-duration 5 --quantile {1 - 0.9**4}")
    assert groups["removals"] == firsts["removals"]
    assert groups["value"] == pytest.approx(firsts["value"], rel=1e-6)
    assert "adaptive plans" in run(f"{search} scale=5 --adaptive --limit 1 --stop-at 2", status=1)


@pytest.mark.parametrize("text", ["2,0,0,", "+2,,0*2,7*0", "(2,0^2)"])
def test_removals_are_read_as_in_python(run, text):
    assert "[2, 0, 0]" in run(f"{PLAN.replace('2,0*2', text)} --json")["scheme"]
    assert "'2*2*2' is neither" in run(PLAN.replace("2,0*2", "2*2*2"), status=1)


def test_a_saved_bayes_fit_predicts(run, tmp_path):
    (tmp_path / "test.csv").write_text("time,removed\n1,2\n2,0\n4,1\n")
    run("fit test.csv --model exponential --prior scale=invgamma(2,scale=3) --save bayes.json")
    rows = run("predict bayes.json --times 9 --given 2 --rank 1 --json")["predictions"]
    wait = stats.lomax(5, scale=16)
    assert rows[0]["estimate"] == pytest.approx(wait.sf(7), rel=1e-4)
    assert rows[-1]["upper"] == pytest.approx(2 + wait.ppf(0.975), rel=1e-3)
    assert "Prior of scale" in run("predict bayes.json --within 3")
    assert "--params scale=4" in run("plan bayes.json -n 9", status=1)
