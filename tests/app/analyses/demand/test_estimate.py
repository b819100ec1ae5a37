import numpy as np
import pytest

from tests.support.requests import answered, bare, changed, codes, example, refused

PATH = "/v1/retailer-allocation/estimate"
CLEAN = {"dt": 0.25, "retailers": [{"id": "A", "demand": [10, 12, 11.5, 15]}, {"id": "B", "demand": [40, 38, 41, 37]}]}


def test_known_parameters_are_recovered_from_simulated_paths(client):
    mu, covariance, dt = np.array([0.05, -0.02]), np.array([[0.09, 0.03], [0.03, 0.04]]), 1 / 52
    growth = np.random.default_rng(7).multivariate_normal(
        (mu - covariance.diagonal() / 2) * dt, covariance * dt, (300, 1000)
    )
    replies = [
        answered(client.post(PATH, json={"dt": dt, "T": 0.5, "retailers": [{"demand": d} for d in demand.T.tolist()]}))
        for demand in 100 * np.exp(growth.cumsum(axis=1))
    ]
    found = np.array([[retailer["mu"] for retailer in reply["retailers"]] for reply in replies])
    assert found.mean(axis=0) == pytest.approx(mu, abs=0.012)  # three standard errors
    assert found.std(axis=0) == pytest.approx(replies[0]["mu_standard_errors"], rel=0.15)
    assert np.mean([reply["covariance"] for reply in replies], axis=0) == pytest.approx(covariance, abs=7e-4)
    assert replies[0]["retailers"][0]["D_0"] == pytest.approx(26 * 100 * np.exp(growth[0, :, 0].sum()))


def test_the_reply_goes_into_solve_as_it_is(client):
    found = answered(client.post(PATH, json=example("retailer-allocation", operation="estimate")))
    changes = {f"parameters.{name}": found[name] for name in ("T", "retailers", "covariance")} | {"parameters.rho": ...}
    reply = answered(client.post("/v1/retailer-allocation/solve", json=changed(bare("retailer-allocation"), changes)))
    assert [retailer["id"] for retailer in reply["retailers"]] == ["Old Town", "Station", "Lakeside"]


@pytest.mark.parametrize(
    ("demand", "words"),
    [
        ([40, 0, 41, 37], "'B' has a demand of 0 in period 2"),
        ([40, 38, "", 37], "'B' has no demand for period 3"),
        ([40, 38, 41], "'B' has no demand for period 4"),
    ],
)
def test_a_zero_or_a_gap_names_the_retailer_and_the_period(client, demand, words):
    assert words in refused(client.post(PATH, json=changed(CLEAN, {"retailers.1.demand": demand})))["message"]


def test_a_short_history(client):
    short = {"dt": 1, "retailers": {"id": "A", "demand": [1, 2]}}
    assert "'A' has demand only up to period 2" in refused(client.post(PATH, json=short))["message"]
    assert "short_history" in codes(answered(client.post(PATH, json=CLEAN)))


@pytest.mark.parametrize(
    "table",
    [
        "period,A,B\n1,10,40\n2,12,38\n3,11.5,41\n4,15,37\n",
        "date,A,B\n02/01/2026,15,37\n01/01/2026,11.5,41\n12/01/2025,12,38\n11/01/2025,10,40\n",
        "Sales\n\nQuarter;A;B;Total\n2026-Q2;15;37;52\n2026-Q1;11,5;41;52,5\n2025-Q4;12;38;50\n2025-Q3;10;40;50\n",
        "retailer\t2025-10-01\t2026-01-01\t2026-04-01\t2026-07-01\nA\t10\t12\t11.5\t15\nB\t40\t38\t41\t37\n",
        "retailer,period,demand\nA,202511,10\nB,202511,40\nB,202512,38\nA,202512,12\nA,202602,15\nA,202601,11.5\n"
        "B,202601,41\nB,202602,37\n",
    ],
)
def test_a_table_reads_like_the_json(client, table):
    found, wanted = answered(client.post(f"{PATH}?dt=0.25", content=table)), answered(client.post(PATH, json=CLEAN))
    assert all(found[name] == wanted[name] for name in ("method", "T", "retailers", "covariance", "mu_standard_errors"))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("month,A\n2026-01,5\n2026-02,6\n2026-04,7\n", "between '2026-02' and '2026-04'"),
        ("month,A,B\n2026-01,5,1\n2026-02,6,\n2026-03,7,2\n", "'B' has no demand for period '2026-02'"),
        ("month,A\n2026-01,5\n2026-02,six\n2026-03,7\n", "'A', period '2026-02': 'six' is not a number"),
        ("month,A\n2026-01,5\n2026-01,6\n2026-02,7\n", "twice"),
        ("month,A\n", "retailers"),
        ("1,2\n3,4\n", "No row of headings"),
    ],
)
def test_faults_in_a_table(client, table, words):
    assert words in refused(client.post(f"{PATH}?dt=0.1", content=table))["message"]


def estimated(client, histories, **options):
    retailers = [{"demand": own} for own in np.asarray(histories).tolist()]
    return answered(client.post(PATH, json={"dt": 1 / 12, "T": 0.25, "retailers": retailers} | options))


def test_level_has_the_mean_and_covariance_of_a_selling_period(client):
    dice = np.random.default_rng(3)
    demand = dice.gamma(2, 30, 90_000) * [[1], [0.5]] + dice.gamma(1, 40, (2, 90_000))
    found, quarters = estimated(client, demand), demand.reshape(2, -1, 3).sum(axis=2)
    mean = np.array([retailer["D_0"] for retailer in found["retailers"]])
    assert (found["method"], [retailer["mu"] for retailer in found["retailers"]]) == ("level", [0, 0])
    assert mean == pytest.approx(quarters.mean(axis=1))
    lognormal = np.outer(mean, mean) * np.expm1(0.25 * np.array(found["covariance"]))
    assert lognormal == pytest.approx(np.cov(quarters), rel=0.05)


def test_the_default_tells_noise_from_a_random_walk(client):
    shocks = np.random.default_rng(4).normal(0, 0.2, (40, 3, 36))
    assert [estimated(client, 100 * np.exp(own))["method"] for own in shocks].count("level") >= 38
    assert [estimated(client, 100 * np.exp(own.cumsum(axis=1)))["method"] for own in shocks].count("growth") >= 38


def test_growth_can_be_asked_for_and_level_takes_zeros(client):
    assert "large_growth" in codes(estimated(client, [[100, 30, 120, 25] * 4], method="growth"))
    assert estimated(client, [[4, 0, 5]], method="level")["retailers"][0]["D_0"] == pytest.approx(9)


def test_a_level_covariance_from_few_periods_goes_into_solve(client):
    found = estimated(client, np.random.default_rng(5).gamma(0.4, 500, (30, 9)), method="level", b=2)
    changes = {f"parameters.{name}": found[name] for name in ("T", "retailers", "covariance")} | {"parameters.rho": ...}
    reply = answered(client.post("/v1/retailer-allocation/solve", json=changed(bare("retailer-allocation"), changes)))
    assert len(reply["retailers"]) == 30


def test_dated_lines_are_added_up_only_if_asked(client):
    lines = "".join(f"N,2026-06-{day:02},{day}\n" for day in range(1, 22))
    daily, weekly = (
        answered(client.post(f"{PATH}?method=growth&{query}", content=f"store,date,qty\n{lines}"))
        for query in ("dt=0.0833", "period=week")
    )
    assert (daily["retailers"][0]["D_0"], codes(daily)[0]) == (21, "period_mismatch")
    assert (weekly["retailers"][0]["D_0"], weekly["T"]) == (pytest.approx(sum(range(15, 22))), pytest.approx(7 / 365))


def test_level_warns_of_demand_that_is_not_level(client):
    months, noise = np.arange(24), np.random.default_rng(1).normal(100, 5, 24)
    assert codes(estimated(client, [noise.tolist()], method="level", b=2)) == []
    assert codes(estimated(client, [(noise * (months >= 12)).tolist()], b=2)) == ["new_item"]
    assert codes(estimated(client, [(noise + 40 * months).tolist()], method="level", b=2)) == ["trend"]
