"""A solver's error marks the names of request fields, and also gives its message as plain text."""

import pickle

import pytest

from solvers import joint_replenishment
from solvers.records import GaveUp, Infeasible, OpenEnded, Unsolvable

MARKED = "`constraints.Q.min` (500) is above `constraints.Q.max`"
PLAIN = "constraints.Q.min (500) is above constraints.Q.max"


@pytest.mark.parametrize(
    "error",
    [
        Unsolvable("constraints.Q", MARKED),
        Infeasible("constraints.Q", MARKED),
        GaveUp("constraints.Q", MARKED, 1.0),
        OpenEnded(MARKED, (2.0, 1.0), []),
    ],
)
def test_only_the_marked_message_has_backticks(error):
    for copy in (error, pickle.loads(pickle.dumps(error))):
        assert (copy.marked_message, copy.message, str(copy)) == (MARKED, PLAIN, PLAIN)


def test_a_backtick_in_a_parts_id_marks_no_field():
    part = joint_replenishment.Part(demand_rate=100, lead_time_deviation_days=2, id="3` pipe")
    with pytest.raises(Unsolvable) as raised:
        joint_replenishment.solve(joint_replenishment.Parameters(parts=[part], delivery_cost=10))
    assert raised.value.marked_message.split("`")[1::2] == ["lead_time_days"]
