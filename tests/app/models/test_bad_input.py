"""Bad input is refused with its field, and nothing crashes, hangs or returns a number that is not finite."""

import json

import pytest

from jointlot.analyses.sensitivity.targets import every_parameter
from jointlot.models.registry import MODELS
from tests.support.instances import Dice
from tests.support.requests import FUZZY, answered, bare, changed, example, refused
from tests.support.solving import seeds

QUALITY, CARBON, BUYERS, SHOPS = "quality-investment", "carbon-deterioration", "multi-buyer", "retailer-allocation"
INDEFINITE = [[1, 0.9, -0.9, 0], [0.9, 1, 0.9, 0], [-0.9, 0.9, 1, 0], [0, 0, 0, 1]]


@pytest.mark.parametrize(
    ("model", "changes", "field", "words"),
    [
        (QUALITY, {"parameters.P_min": 900}, "parameters.P_min", "cannot keep up"),
        (QUALITY, {"parameters.D": float("nan")}, "parameters.D", "finite"),
        (QUALITY, {"parameters.D": float("inf")}, "parameters.D", "finite"),
        (QUALITY, {"parameters.D": "Infinity"}, "parameters.D", "a number"),
        (QUALITY, {"parameters.D": 1e300}, "parameters.D", "check its unit"),
        (QUALITY, {"parameters.D": 10**400}, "parameters.D", "number"),
        (QUALITY, {"parameters.D": True}, "parameters.D", "a number"),
        (QUALITY, {"parameters.D": "1,5"}, "parameters.D", "decimal point"),
        (QUALITY, {"parameters.D": ...}, "parameters.D", "missing"),
        (QUALITY, {"parameters.h_v": -1}, "parameters.h_v", "negative"),
        (QUALITY, {"parameters.theta": 70}, "parameters.theta", "fraction"),
        (QUALITY, {"parameters.sigmma": 1}, "parameters.sigmma", "did you mean sigma"),
        (QUALITY, {"parameters.\ud800": 1}, "parameters", "Unicode"),
        (QUALITY, {"parameters.h_b": 0}, "parameters.h_b", "constraints.k_1.max"),
        (QUALITY, {"constraints.Q.max": 100}, "constraints.Q", "No multiple of 120"),
        (QUALITY, {"constraints.n": {"fixed": 2, "min": 3}}, "constraints.n", "fixed value"),
        (QUALITY, {"constraints.n.fixed": 2.5}, "constraints.n.fixed", "whole number"),
        (QUALITY, {"constraints.k_1.max": 1}, "constraints.service_level", "relax"),
        (QUALITY, {"current.P": 100}, "current.P", "cannot keep up"),
        (CARBON, {"constraints.TE.max": 1}, "constraints.TE", "the least is"),
        (CARBON, {"current": {"n": 1, "T": 5}}, "current", "cannot be run"),
        (CARBON, {"current": {"n": 2, "T": 0.05, "Q": 100}}, "current", "only T or only Q"),
        (FUZZY, {"parameters.D": [3, 2, 4]}, "parameters.D", "out of order"),
        (FUZZY, {"parameters.D": [2, 4]}, "parameters.D", "2 corners"),
        (FUZZY, {"parameters.S_v": ...}, "parameters.S_v", "needed"),
        (FUZZY, {"parameters.unavailability.b": 1}, "parameters.unavailability.b", "takes mean"),
        (FUZZY, {"parameters.h": 0, "parameters.h_v": 0}, "parameters", "holding cost"),
        (BUYERS, {"parameters.C_hb": ...}, "parameters.buyers[0].C_hb", "once for all"),
        (BUYERS, {"parameters.buyers": []}, "parameters.buyers", "missing"),
        (BUYERS, {"current.n": [1, 2]}, "current.n", "2 entries for 4 buyers"),
        (BUYERS, {"constraints.Q.min": 2000}, "parameters.buyers[2].constraints.Q", "widen"),
        (SHOPS, {"parameters.rho": -0.5}, "parameters.rho", "least possible"),
        (
            SHOPS,
            {"parameters.rho": ..., "parameters.correlation": INDEFINITE},
            "parameters.correlation",
            "semidefinite",
        ),
        (SHOPS, {"parameters.rho": ..., "parameters.correlation": [[1]]}, "parameters.correlation", "4 rows of 4"),
        (SHOPS, {"parameters.sigma_X": 0.3}, "parameters.sigma_X", "published"),
        (SHOPS, {"constraints.Q_S.max": 500}, "constraints.Q_S", "minimums add up to 960"),
        (SHOPS, {"constraints": {}, "parameters.s": 40}, "parameters.s", "keeps rising"),
    ],
)
def test_refusals(client, model, changes, field, words):
    fault = refused(client.post(f"/v1/{model}/solve", content=json.dumps(changed(bare(model), changes))))
    assert fault["field"] == field
    assert words in fault["message"]


@pytest.mark.parametrize("seed", seeds(40))
@pytest.mark.parametrize("model", MODELS)
def test_extreme_values_are_solved_or_refused(client, configure, model, seed):
    configure(deadline_seconds=30)  # No value may make a solve outlast the service's default deadline.
    dice, request = Dice(seed), example(model)
    targets = every_parameter(MODELS[model], MODELS[model].request.read(request))
    paths = [".".join(map(str, path)) for target in targets for path in target.paths]
    extremes = [0, 0, 0, 1e-300, 1e-15, 1e-9, 1e-4, 1, 1e4, 1e9, 1e15]
    request = changed(request, {path: dice.choice(extremes) for path in dice.sample(paths, dice.randint(1, 4))})
    request = changed(request, {"formulation": dice.choice(["exact", "exact", "published"])})
    request = {
        key: value for key, value in request.items() if key not in ("constraints", "current") or dice.chance(0.4)
    }
    reply = client.post(f"/v1/{model}/solve", json=request)
    if reply.status_code == 200:
        MODELS[model].reply.check(answered(reply))
    else:
        assert refused(reply)["message"]
        assert reply.json()["code"] != "deadline_exceeded"
