"""No number is guessed, no unit ignored and no row dropped in silence."""

import pytest

from jointlot.tables.numbers import Notation
from jointlot.units.field_units import FieldUnit
from tests.support.requests import CLASSIC, FUZZY, answered, codes, refused
from tests.support.solving import solve

HEAD, ROW = "id,P,D,A_v,A,h_v,h,C_t", "3200,1000,400,0,4,5,25"
COST = pytest.approx(1903.286631)


def post(client, *lines, query="", model=FUZZY):
    return client.post(f"/v1/{model}/batch?{query}", content="\n".join(lines))


def outcomes(reply):
    return [
        item.get("objective") or (item["error"]["row"], item["error"].get("column"))
        for item in answered(reply)["results"]
    ]


@pytest.mark.parametrize(
    ("text", "mark", "value"),
    [("1.234,56", ",", 1234.56), ("1 234,56", ",", 1234.56), ("12,34,567.5", ".", 1234567.5), ("0.1-", ".", -0.1),
     ("(5.5)", ".", -5.5), ("-$5", ".", -5), ("1,5E-3", ",", 0.0015), ("'12", ".", 12), ('="12"', ".", 12),
     (",5", ",", 0.5), ("\uff11\uff12\uff0e\uff15", ".", 12.5)],
)  # fmt: skip
def test_numbers(text, mark, value):
    assert Notation(mark).read(text).value == value


@pytest.mark.parametrize(
    "text", ["1,23", "1.2.3", "01.02.2026", "NaN", "inf", "1_000", "-1-", "12 34", "٣", "5 kg", "0,123"]
)
def test_what_is_not_a_number(text):
    with pytest.raises(ValueError, match=r"not a number|does not fit"):
        Notation(".").read(text)


@pytest.mark.parametrize(
    ("given", "wanted", "factor"),
    [("days", "years", 1 / 365), ("$/t", "money/kg", 1e-3), ("l/100km", "l/km", 0.01), ("g/kWh", "kg/kWh", 1e-3),
     ("pcs per month", "units/year", 12), ("€/(unit·week)", "money/unit/year", 365 / 7), ("EUR", "money/unit/year", 1),
     ("% p.a.", "1/year", 0.01), ("%", "fraction", 0.01), ("kg/year", "t/year", 1e-3), ("kg CO2/l", "kg/l", 1),
     ("€/100 pcs", "money/unit", 0.01), ("St", "units/year", 1), ("kg", "years", None), ("hours", "years", None),
     ("%", "money/unit/year", None), ("units/week", "units/sqrt(year)", (365 / 7) ** 0.5), ("$/kg", "money/unit", None),
     ("$/unit", "money/kg", None), ("€/year", "money/order", None)],
)  # fmt: skip
def test_units(given, wanted, factor):
    assert FieldUnit(wanted).factor_from_text(given) == (factor and pytest.approx(factor))


def test_a_unit_is_converted_or_refused(client):
    monthly = "x,3200,83.33333333333333,400,0,4,5,25"
    assert outcomes(post(client, HEAD.replace("D", "D [pcs/month]"), monthly)) == [COST]
    assert outcomes(post(client, HEAD, ",pcs/year,pcs/month,EUR,EUR,EUR,EUR,EUR", monthly)) == [COST]
    assert refused(post(client, HEAD.replace("D", "D (pallets)"), monthly))["column"] == "D (pallets)"
    assert "currencies" in refused(post(client, HEAD.replace("A_v", "A_v [$]") + " [€]", monthly))["message"]


def test_an_open_decimal_mark_is_asked_for(client):
    lines = HEAD.replace(",", ";"), "x;3.200;1.000;400;0;4;5;25"
    assert "?decimal=" in refused(post(client, *lines))["message"]
    assert outcomes(post(client, *lines, query="decimal=comma")) == [COST]
    assert outcomes(post(client, *lines, query="decimal=point")) != [COST]
    assert outcomes(post(client, HEAD, "x,3200,1000,400,0,4.000,5.000,25")) == [COST]


def test_mixed_decimal_marks_fail_only_the_doubtful_rows(client):
    rows = "a;3200;1000;400,0;0;4,0;5;25", "b;3200;1000;400;0;4.5;5;25", "c;3.200;1000;400;0;4;5;25"
    assert outcomes(post(client, HEAD.replace(",", ";"), *rows)) == [COST, (3, "h_v"), (4, "P")]


def test_one_bad_row_costs_no_other(client):
    rows = [
        f"a,{ROW}",
        "b,3200,lots,400,0,4,5,25",
        "c,900,1000,400,0,4,5,25",
        "d,3200,1000,400,0,4,,25",
        "e,3200,1000,400,0,4,5,5,25",
        "f,3200,1000,400,0,15%,5,25",
        'g,3200,"1000,400,0,4,5,25',
        f"h,{ROW}",
        'i,3200,1000",400,0,4,5,25',
        "j,3200,1000,400,0,4,5-,25",
        f"Total,{ROW}",
        f"k,{ROW}",
    ]
    wanted = [
        COST,
        (3, "D"),
        (4, "P"),
        (5, "h"),
        (6, None),
        (7, "h_v"),
        (8, "D"),
        COST,
        (10, "D"),
        (11, "h"),
        COST,
        COST,
    ]
    assert outcomes(post(client, HEAD, *rows)) == wanted


def test_skipped_rows_and_ignored_columns_are_listed(client):
    lines = (
        f"{HEAD},plant,constraints.q.multple",
        f"a,{ROW},1,5",
        HEAD + ",plant,constraints.q.multple",
        f"Total,{ROW}",
        "1 row selected",
    )
    summary = answered(post(client, *lines))["summary"]
    assert (summary["items"], summary["ignored_columns"]) == (1, ["plant", "constraints.q.multple"])
    assert sorted(row["row"] for row in summary["skipped_rows"]) == [4, 5]
    assert codes(summary) == ["near_miss_column", "rows_skipped"]
    assert "constraints.q.multiple" in post(client, *lines, query="format=csv").text


def test_mapped_headings_and_defaults(client):
    lines = "Nr,P,Jahresbedarf,setup cost,A,h,C_t", "x,3200,1000,400,,5,25"
    assert "?default=D:VALUE" in refused(post(client, *lines))["message"]
    reply = post(client, *lines, query="column=Jahresbedarf:D&column=Nr:id&default=h_v:4&default=A:0&default=h:99")
    assert (outcomes(reply), reply.json()["results"][0]["id"]) == ([COST], "x")
    assert refused(post(client, HEAD, f"x,{ROW}", query="default=h_v:six"))["field"] == "default"
    assert refused(post(client, HEAD, f"x,{ROW}", query="column=Bedarf:current.q"))["field"] == "column"
    assert "both mean D" in refused(post(client, f"{HEAD},demand_rate", f"x,{ROW},5"))["message"]


def test_fuzzy_corners_and_dotted_paths(client):
    head = "P,D,D[0],D[1],D[2],D[3],A_v,A,h_v,h,C_t,constraints.q.multiple,current.K"
    rows = "3200,,800,1000,1300,,400,0,4,5,25,24,2", "3200,1000,,,,,400,0,4,5,25,,", "3200,,800,,1300,,400,0,4,5,25,,"
    triangle, crisp, holed = answered(post(client, head, *rows))["results"]
    request = {
        "parameters": CLASSIC | {"D": [800, 1000, 1300]},
        "constraints": {"q": {"multiple": 24}},
        "current": {"K": 2},
    }
    assert (triangle, crisp["objective"], holed["error"]["row"]) == (solve(FUZZY, request), COST, 4)


BUYERS_HEAD = "id,theta,C_pv,C_hv,C_sv,C_pb,C_hb,C_sb,buyers.id,buyers.alpha,buyers.beta,buyers.current.n"
OWN, EMPTY = "0.1,10,15%,5000,12,0.17,200", ",,,,,,"


@pytest.mark.parametrize(
    "rows",
    [
        [f"x,{OWN},N,0.2,4000,2", f"x,{OWN},S,0,8000,", f"y,{OWN},N,0,900,"],
        [f"x,{OWN},N,0.2,4000,2", f",{EMPTY},S,0,8000,", f"y,{OWN},N,0,900,"],
        [f"x,{OWN},N,0.2,4000,2", f"y,{OWN},N,0,900,", f"x,{EMPTY},S,0,8000,"],
        [f"x,{OWN},,,,", f"x,{EMPTY},N,0.2,4000,2", f"x,{EMPTY},S,0,8000,", f"y,{OWN},N,0,900,"],
    ],
    ids=["repeated", "left empty", "sorted by buyer", "own row"],
)
def test_buyers_take_a_row_each(client, rows):
    given = {"theta": 0.1, "C_pv": 10, "C_hv": 0.15, "C_sv": 5000, "C_pb": 12, "C_hb": 0.17, "C_sb": 200}
    given["buyers"] = [{"id": "N", "alpha": 0.2, "beta": 4000}, {"id": "S", "alpha": 0, "beta": 8000}]
    first, second = answered(post(client, BUYERS_HEAD, *rows, model="multi-buyer"))["results"]
    assert first == {"id": "x"} | solve("multi-buyer", {"parameters": given, "current": {"n": [2, None]}})
    assert (second["id"], len(second["buyers"])) == ("y", 1)


def test_a_members_fault_names_its_own_row(client):
    rows = f"x,{OWN},N,0,40,", f"x,{EMPTY},S,0,-5,", f"y,{OWN},N,0,40,", f"y,{OWN.replace('5000', '4000')},S,0,40,"
    assert outcomes(post(client, BUYERS_HEAD, *rows, model="multi-buyer")) == [(3, "buyers.beta"), (5, "C_sv")]


def test_a_buyer_as_large_as_two_others_is_no_total(client):
    rows = f"x,{OWN},N,0,4000,", f"x,{OWN},E,0,4000,", f"x,{EMPTY},S,0,8000,"
    assert len(answered(post(client, BUYERS_HEAD, *rows, model="multi-buyer"))["results"][0]["buyers"]) == 3
