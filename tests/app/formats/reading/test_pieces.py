"""Long JSON, taken a piece at a time, gives what one call of the decoder would."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jointlot.core.deadline import Stopped
from jointlot.formats.reading.documents import DUPLICATE, parse
from jointlot.formats.reading.pieces import LONG, PiecewiseDecoder
from solvers.stopping import Stop
from tests.support import heavy
from tests.support.requests import answered, refused

TEXTS = st.text(']{[",\\é', max_size=4)
LEAVES = st.none() | st.booleans() | st.integers(-(2**62), 2**62) | st.floats() | TEXTS
ROWS = st.lists(LEAVES, min_size=1, max_size=3).map(lambda values: values * 70)
VALUES = st.recursive(
    LEAVES | ROWS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXTS, inner, max_size=3), max_leaves=8
)


def outcome(decoder, text):
    try:
        return repr(decoder.decode(text))
    except json.JSONDecodeError:
        return None


@given(VALUES, st.sampled_from([None, 1]), st.integers(0, 10**6), st.sampled_from(["", ",", "]", "}", '"', " "]))
def test_whole_and_damaged_texts_read_as_usual(value, indent, place, stray):
    text, decoder = json.dumps(value, indent=indent), json.JSONDecoder()
    place %= len(text)
    for given_text in (text, text[:place], text[:place] + stray + text[place + 1 :]):
        assert outcome(PiecewiseDecoder(decoder), given_text) == outcome(decoder, given_text)


def test_a_long_text_keeps_its_repeated_keys_and_can_be_stopped():
    text, stop = '{"a": 1, "a": 2, "b": [[1, 2], [3]]}' + " " * LONG, Stop()
    assert parse(text) == {"a": DUPLICATE, "b": [[1, 2], [3]]}
    stop.set()
    with stop.governing(), pytest.raises(Stopped):
        parse(text)


def test_a_long_matrix_is_read_alike_in_every_route(client):
    request, path = heavy.covariance(300), "/v1/retailer-allocation"
    wanted = answered(client.post(f"{path}/solve", json=request))["objective"]
    assert answered(client.post(f"{path}/solve", json={"PARAMETERS": request["parameters"]}))["objective"] == wanted
    batch = {"items": [request, {}], "defaults": request}
    assert [item["objective"] for item in answered(client.post(f"{path}/batch", json=batch))["results"]] == [wanted] * 2
    request["parameters"]["covariance"][7][9] = float("nan")
    assert refused(client.post(f"{path}/solve", content=json.dumps(request)))["field"] == "parameters.covariance[7][9]"
