"""Which periods a plan uses, from one history or several."""

import datetime
import random

import pytest

from tests.support.plan_inputs import read, refused

MONDAY = datetime.date(2025, 1, 6)


def made_up_lines(days=70):
    chance = random.Random(1)
    ids = [(day, chance.choice("ABCDEFGH"[: 2 + day // 10])) for day in range(days) for _ in range(3)]
    lines = [(MONDAY + datetime.timedelta(day), name, chance.randint(1, 90)) for day, name in ids]
    chance.shuffle(lines)
    return lines


def table(lines):
    return "Date,Item,Qty\n" + "".join(f"{date},{name},{quantity}\n" for date, name, quantity in lines)


def wide(*headings):
    return f"id,{','.join(headings)}\nA,{','.join(str(10 + number) for number in range(len(headings)))}\n"


def by_key(found):
    return dict(zip(found.keys, found.demand, strict=True))


@pytest.mark.parametrize("day", [14, 17, 35, 48])
@pytest.mark.parametrize("period", [{}, {"history_period": "day"}])
def test_as_of_equals_cutting_the_lines(day, period):
    lines, as_of = made_up_lines(), MONDAY + datetime.timedelta(day)
    whole = read(history=table(lines), as_of=str(as_of), **period)
    cut = read(history=table(line for line in lines if line[0] < as_of), **period)
    assert (whole.keys, whole.demand, whole.starts, whole.requests) == (cut.keys, cut.demand, cut.starts, cut.requests)
    assert whole.as_of == str(as_of)


def test_only_whole_periods_between_history_from_and_as_of_are_used():
    found = read(history=wide("2025-01", "2025-02", "2025-03", "2025-04"), history_from="20250102", as_of="30.04.2025")
    assert (found.demand, found.starts) == ([[11, 12]], ["2025-02-01", "2025-03-01", "2025-04-01"])
    assert refused(history=wide("2025-01"), as_of="03/04/2025").startswith("as_of:")
    assert "no whole period" in refused(history=wide("2025-01", "2025-02"), as_of="2025-01-31")


@pytest.mark.parametrize(
    ("headings", "first", "after", "codes"),
    [
        (("2025-01-06", "2025-01-13", "2025-01-20"), "2025-01-06", "2025-01-27", []),
        (("W/E 2025-01-12", "W/E 2025-01-19", "W/E 2025-01-26"), "2025-01-06", "2025-01-27", []),
        (("2025-01-05", "2025-01-12", "2025-01-19"), "2025-01-05", "2025-01-26", ["period_assumed"]),
        (("2025-W02", "2025-W03", "2025-W04"), "2025-01-06", "2025-01-27", []),
        (("2025-01-31", "2025-02-28", "2025-03-31"), "2025-01-01", "2025-04-01", []),
        (("2025-02-01", "2025-03-01"), "2025-02-01", "2025-04-01", []),
        (("2025-01-31", "2025-02-28"), "2025-01-01", "2025-03-01", []),
        (("2025-03-31", "2025-06-30", "2025-09-30"), "2025-01-01", "2025-10-01", []),
        (("2025-Q1", "2025-Q2"), "2025-01-01", "2025-07-01", []),
        (("2025-01-06", "2025-01-20", "2025-02-03"), "2025-01-06", "2025-02-17", []),
        (("2025-01-09", "2025-01-10", "2025-01-13", "2025-01-14"), "2025-01-09", "2025-01-15", []),
        (("2025-01-06",), "2025-01-06", "2025-01-13", ["period_assumed"]),
        (("2025-01",), "2025-01-01", "2025-02-01", []),
    ],
)
def test_the_days_that_a_periods_name_stands_for(headings, first, after, codes):
    found = read(history=wide(*headings))
    assert (found.starts[0], found.starts[-1], found.as_of, found.codes) == (first, after, after, codes)


def test_a_heading_or_an_option_says_that_weeks_end_on_their_dates():
    lines = "{},Item,Qty\n2025-01-11,A,1\n2025-01-18,A,2\n2025-01-25,A,3\n"
    by_heading = read(history=lines.format("Week ending"), as_of="2025-01-19")
    by_option = read(history=lines.format("Date"), as_of="2025-01-19", history_dated_by="end")
    assert by_heading.starts == by_option.starts == ["2025-01-05", "2025-01-12", "2025-01-19"]


def test_periods_with_no_dates_end_the_day_before_as_of():
    found = read(history=wide("1", "2", "3"), history_period="week", as_of="2025-02-03")
    assert (found.demand, found.starts[0], found.codes) == ([[10, 11, 12]], "2025-01-13", ["period_assumed"])
    assert "history_period=month" in refused(file=wide("1", "2", "3"))
    assert read(history=wide("Jan", "Feb", "Mar"), as_of="2025-04-01").starts[0] == "2025-01-01"


def test_periods_can_be_added_up():
    found = read(history=wide(*(f"2025-{month:02}" for month in range(3, 10))), history_period="quarter")
    assert (found.demand, found.sales.names) == ([[36, 45]], ["2025-Q2", "2025-Q3"])
    assert "cannot be made" in refused(history=wide("Jan 2025", "Feb 2025"), history_period="week")


def test_a_missing_or_blank_period_is_not_one_of_no_demand():
    found = read(history="id,2025-01,2025-02,2025-04,2025-05,2025-06\nA,6,,6,6,\nB,3,3,3,3,\n")
    assert (found.demand[0], found.in_stock[0], found.as_of) == ([6, 0, 0, 6, 6], [1, 1, 0, 1, 1], "2025-06-01")
    assert found.requests[1]["parameters"] == {"demand_rate": 36, "demand_deviation": 0}
    assert set(found.codes) == {"periods_not_known"}


def test_a_week_that_straddles_two_files_is_whole():
    lines, edge = made_up_lines(), MONDAY + datetime.timedelta(31)
    files = table(line for line in lines if line[0] < edge), table(line for line in lines if line[0] >= edge)
    found = read(history=files)
    assert (by_key(found), found.codes) == (by_key(read(history=table(lines))), [])


def test_an_identical_overlap_counts_once():
    lines, edge = made_up_lines(), MONDAY + datetime.timedelta(31)
    early = table(line for line in lines if line[0] < edge + datetime.timedelta(9))
    found = read(history=(table(line for line in lines if line[0] >= edge), early))
    assert (by_key(found), found.codes) == (by_key(read(history=table(lines))), ["histories_overlap"])


def test_in_a_conflict_the_file_that_ends_last_wins():
    found = read(history=("id,2025-02,2025-03\n7,20,30\n", "id,2025-01,2025-02\n007,10,12\nB,1,2\n"))
    assert (found.keys, found.demand) == (["7", "B"], [[10, 20, 30], [1, 2, 0]])
    assert found.codes == ["ids_differ", "histories_conflict"]


def test_files_of_other_items_or_other_spellings_of_months_combine():
    found = read(history=(wide("2025-01", "2025-02", "2025-03"), "id,2025-01-31,2025-02-28,2025-03-31\nB,4,5,7\n"))
    assert (found.demand, found.codes) == ([[10, 11, 12], [4, 5, 7]], [])


def test_files_that_cannot_be_combined_are_refused():
    weeks = wide("2025-01-06", "2025-01-13", "2025-01-20", "2025-01-27")
    assert "periods of" in refused(history=(weeks, wide("2024-11", "2024-12")))
    assert "periods of" in refused(history=(weeks, table(made_up_lines())))
    assert "no year" in refused(history=(wide("Jan", "Feb", "Mar"),) * 2)
    assert refused(history=(weeks, "id,2025-02-03,2025-02-10\nA,1,x\nB,1,2\n")).startswith("history#2.")


def test_a_row_of_totals_is_no_item():
    found = read(history="Store,Item,2025-01,2025-02\n1,A,1,2\n2,A,30,50\n,Total,31,52\n")
    assert (found.keys, found.codes) == (["A/1", "A/2"], ["rows_skipped"])


@pytest.mark.parametrize("dt", [1e-9, 7.0])
def test_a_period_lasts_from_a_day_to_a_year(dt):
    assert "from a day to a year" in refused(history=wide("2025-01-06"), history_dt=dt)


def daily(item, first, after):
    return "Date,Item,Qty\n" + "".join(f"{MONDAY + datetime.timedelta(day)},{item},1\n" for day in range(first, after))


@pytest.mark.parametrize(
    ("first", "after", "known"), [(0, 14, [1, 1, 0, 0]), (0, 17, [1, 1, 0, 0]), (7, 26, [0, 1, 1, 1])]
)
def test_periods_outside_an_items_own_file_are_not_known(first, after, known):
    found = read(history=(daily("A", 0, 28), daily("B", first, after)))
    assert (found.in_stock, found.codes) == ([[1, 1, 1, 1], known], ["histories_differ_in_span"])


def test_an_item_that_a_later_file_of_the_same_items_lacks_sold_nothing():
    early, late = "id,2024-11,2024-12\nA,9,9\nB,1,2\nC,1,1\n", "id,2025-01,2025-02\nA,9,9\nD,3,4\n"
    found = read(history=(early, late))
    assert (found.demand[1], found.in_stock, found.codes) == ([1, 2, 0, 0], None, [])
    found = read(history=(early, late, "id,2024-11,2024-12\nZ,5,5\n"))
    assert (found.in_stock[1], found.in_stock[-1]) == ([1, 1, 1, 1], [1, 1, 0, 0])


@pytest.mark.parametrize(("option", "day"), [("as_of", "2020-01-01"), ("history_from", "2026-01-01")])
def test_a_day_outside_the_history_is_blamed_with_the_historys_dates(option, day):
    for history, dates in ((wide("2025-01", "2025-02"), "2025-01-01 to 2025-02-28"), (daily("A", 0, 28), MONDAY)):
        assert refused(history=history, **{option: day}).startswith(f"{option}: The history runs from {dates}")


@pytest.mark.parametrize("slip", ["2052-01-20", "2025-10-01"])
def test_a_stray_date_does_not_move_the_day_of_the_plan(slip):
    lines = "Date,Item,Qty\n" + "".join(f"{MONDAY + datetime.timedelta(day)},A,2\n" for day in range(28))
    clean, slipped = read(history=lines), read(history=f"{lines}{slip},A,2\n")
    assert (slipped.as_of, slipped.demand, slipped.codes) == (clean.as_of, clean.demand, ["stray_date"])
    assert slip in slipped.notes["warnings"][0]["message"]
