"""Whatever a caller sends twice is read, or else draws a warning or a refusal."""

import io
import json

import pytest

import jointlot
from jointlot.cli.main import main
from tests.support import catalogues, sales
from tests.support.requests import CLASSIC, FUZZY, answered, codes, refused

DEFAULTS = [f"{name}:{value}" for name, value in (sales.COSTS | {"lead_time_days": 14}).items()]
BATCH, ITEMS = "/v1/reorder-point/batch", b"Item\nA\nB\n"
MONTHS, SOLD = sales.months(24), sales.mixed_catalogue(2, 24, seed=3) + 5


def history(items=range(2), periods=range(24)):
    lines = (f"{'AB'[item]},{MONTHS[period]},{SOLD[item, period]:g}" for item in items for period in periods)
    return "\n".join(["Item,Month,Qty", *lines]).encode()


def with_histories(client, histories, path=BATCH):
    files = [("file", ("items", ITEMS)), *(("history", ("sales", one)) for one in histories)]
    return answered(client.post(path, files=files, params={"default": DEFAULTS}))


def costs(reply):
    return [(result["id"], pytest.approx(result["objective"], rel=1e-9)) for result in reply["results"]]


BY_YEAR = [history(periods=range(12)), history(periods=range(12, 24))]


@pytest.mark.parametrize(
    "parts",
    [BY_YEAR, BY_YEAR[::-1], [history([0]), history([1])], [history(periods=range(16)), history(periods=range(8, 24))]],
    ids=["by year", "latest first", "by item", "overlapping"],
)
def test_a_history_in_two_files_gives_the_plans_of_the_whole(client, parts):
    assert costs(with_histories(client, parts)) == costs(with_histories(client, [history()]))


def test_an_item_has_no_zeros_for_the_periods_that_only_another_file_covers(client):
    both = with_histories(client, [history([0]), history([1], range(12, 24))])
    assert costs(both)[1] == costs(with_histories(client, [BY_YEAR[1]]))[1]


def with_column(heading, cell, lines):
    return lines.replace(b"\n", b",%b\n" % cell).replace(b"Qty," + cell, b"Qty," + heading) + b"," + cell


def test_the_exports_of_two_plants_are_added_up_and_only_one_plants_can_repeat(client):
    north, south = (with_column(b"Plant", plant, history()) for plant in (b"N", b"S"))
    in_one_file = with_histories(client, [north + b"\n" + south.partition(b"\n")[2]])
    apart = with_histories(client, [north, south, south])
    assert costs(apart) == costs(in_one_file)
    assert {"added_up", "histories_overlap"} <= set(codes(apart["summary"]))


def test_a_unit_of_measure_that_differs_between_the_files_is_reported(client):
    def warned(*units):
        parts = [with_column(b"Unit", unit, year) for unit, year in zip(units, BY_YEAR, strict=True)]
        return codes(with_histories(client, parts)["summary"])

    assert "mixed_units" in warned(b"PCS", b"BOX")
    assert "mixed_units" not in warned(b"PCS", b"pcs")


def test_the_preview_the_command_line_and_the_library_read_both_too(client, tmp_path, capfd):
    wanted = costs(with_histories(client, [history()]))
    assert with_histories(client, BY_YEAR, "/v1/reorder-point/preview")["history"]["first_period"] == MONTHS[0]
    paths = [tmp_path / name for name in ("items.csv", "2020.csv", "2021.csv")]
    for path, body in zip(paths, [ITEMS, *BY_YEAR], strict=True):
        path.write_bytes(body)
    flags = [f"--default={one}" for one in DEFAULTS] + [f"--history={path}" for path in paths[1:]]
    assert main(["batch", "reorder-point", str(paths[0]), "--format", "json", *flags]) == 0
    assert costs(json.loads(capfd.readouterr().out)) == wanted
    assert costs(jointlot.batch("reorder-point", io.BytesIO(ITEMS), history=paths[1:], default=DEFAULTS)) == wanted


def test_a_fault_in_the_second_history_names_it(client):
    files = [("file", ITEMS), ("history", BY_YEAR[0]), ("history", BY_YEAR[1] + b"\nA,2021-12,many")]
    assert "history#2" in refused(client.post(BATCH, files=files, params={"default": DEFAULTS}))["field"]


def test_an_export_that_failed_and_left_an_empty_file_is_not_passed_over(client):
    def post(path, *files):
        return client.post(path, files=[(name, ("a.csv", body)) for name, body in files], params={"default": DEFAULTS})

    assert refused(post(BATCH, ("file", ITEMS), ("history", history()), ("history", b"")))["field"] == "history#2"
    assert refused(post("/v1/plan", ("history", history()), ("stock", b"")))["field"] == "stock"
    alone = answered(post(BATCH, ("file", b"Item,demand_rate\nA,100\n"), ("history", b"")))
    assert (alone["summary"]["solved"], codes(alone["summary"])) == (1, ["empty_upload"])
    in_json = {"file": json.dumps({"items": [{"parameters": CLASSIC}]}), "history": b""}
    assert codes(answered(client.post(f"/v1/{FUZZY}/batch", files=in_json))["summary"]) == ["empty_upload"]


def overrides(reply):
    return [one["message"] for one in reply["warnings"] if one["code"] == "option_overridden"]


TABLE = catalogues.as_csv([{"id": "A", "parameters": {name: CLASSIC[name] for name in CLASSIC if name != "D"}}])


def test_the_last_default_still_wins_and_says_so(client):
    def batch(*defaults):
        return answered(client.post(f"/v1/{FUZZY}/batch", content=TABLE, params={"default": defaults}))

    twice, once = batch("D:500", "D:1000"), batch("D:1000")
    assert costs(twice) == costs(once)
    (message,) = overrides(twice["summary"])
    assert "'D:1000' was used, and 'D:500' was not" in message
    assert overrides(batch("D:1000", "D:1000")["summary"]) == []


def test_so_it_is_in_a_plan_without_a_master(client):
    defaults = ["unit_price:1", *DEFAULTS]
    reply = answered(client.post("/v1/plan/preview", files={"history": history()}, params={"default": defaults}))
    assert len(overrides(reply)) == 1


def test_a_column_that_is_mapped_and_ignored(client):
    query = {"column": ["h:ignore", "h:h"], "default": "D:1000"}
    assert overrides(answered(client.post(f"/v1/{FUZZY}/batch", content=TABLE, params=query))["summary"])


def test_a_period_in_the_body_and_in_the_query(client):
    body = {"dt": 1 / 12, "items": [{"id": "A", "demand": [3, 4, 5, 6]}]}
    assert "option_overridden" in codes(answered(client.post("/v1/demand/profile?dt=0.25", json=body)))


def test_an_idempotency_key_in_the_header_and_in_the_query(client):
    path = f"/v1/{FUZZY}/batch?async=true&default=D:1000&idempotency_key=sent-twice-1"
    accepted = client.post(path, content=TABLE, headers={"Idempotency-Key": "sent-twice-2"})
    assert (accepted.status_code, len(overrides(accepted.json()))) == (202, 1)


def test_a_repeated_flag_still_overrides_and_a_second_stock_file_is_refused(tmp_path, capfd):
    (file := tmp_path / "in.csv").write_bytes(TABLE)
    assert main(["batch", FUZZY, str(file), "--default=D:1000", "--format=csv", "--format=json"]) == 0
    output = capfd.readouterr()
    assert json.loads(output.out)["results"]
    assert "--format is given more than once. 'json' was used, and 'csv' was not" in output.err
    assert main(["plan", f"--history={file}", f"--stock={file}", f"--stock={file}"]) == 2
    assert "--stock" in capfd.readouterr().err
