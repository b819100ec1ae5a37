"""The words of which units are made, and how to find them in a heading."""

import re
import unicodedata
from functools import lru_cache

from solvers.records import DAYS_A_YEAR

from .currencies import CURRENCIES


def _by_word(groups: dict[float, str]) -> dict[str, float]:
    return {word: size for size, words in groups.items() for word in words.split()}


_WEEK, _DAY = 7 / DAYS_A_YEAR, 1 / DAYS_A_YEAR

# Each in years. One period can stand for "in each", as in "Usage (month)". Several may be days of cover.
ONE_PERIOD = _by_word({
    1: "year yr y a annum jahr an année año",
    1 / 4: "quarter qtr quartal trimestre",
    1 / 12: "month mth mo mon mnth monat mois mes",
    _WEEK: "week wk w woche semaine semana",
    _DAY: "day d tag jour día dia",
})  # fmt: skip
SEVERAL_PERIODS = _by_word({
    1: "years yrs jahre jahren ans años",
    1 / 4: "quarters qtrs",
    1 / 12: "months mths mos monate monaten meses",
    _WEEK: "weeks wks wochen semaines semanas",
    _DAY: "days tage tagen jours días dias",
})  # fmt: skip
IN_EACH_PERIOD = _by_word({
    1: "annual annually annualised annualized yearly pa ttm ltm jährlich jährliche jahres annuel annuelle anual",
    1 / 2: "semiannual semiannually halfyear halfyearly halbjährlich",
    1 / 4: "quarterly quartals",
    1 / 12: "monthly mthly pcm monatlich monatliche monatl mtl monats mensuel mensuelle mensual",
    2 * _WEEK: "fortnightly biweekly",
    _WEEK: "weekly wkly wöchentlich wöchentliche hebdomadaire semanal",
    _DAY: "daily täglich tägliche tages journalier journalière diario diaria",
})  # fmt: skip

_MEASURES: dict[tuple[str, float], str] = {
    ("hours", 1): "h hr hrs hour hours std min minutes",  # working hours or all hours? Never converted.
    ("money", 1): "money currency cur lcy euro euros dollar dollars",
    ("money", 0.01): "ct cent cents",
    ("money", 1000): "k$ k€ keur kusd teur t€",
    ("mass", 1): "kg kgs",
    ("mass", 1e-3): "g",
    ("mass", 1000): "t tonne tonnes",
    ("mass", 0.45359237): "lb lbs",
    ("length", 1): "km",
    ("length", 1e-3): "m",
    ("length", 1.609344): "mi mile miles",
    ("volume", 1): "l litre litres liter liters",
    ("energy", 1): "kwh",
    ("energy", 1e-3): "wh",
    ("energy", 1000): "mwh",
    ("piece", 1): "unit units u pc pcs pce piece pieces item items ea each st stk stück qty quantity",
    ("event", 1): "order orders po setup set-up batch run delivery deliveries shipment trip truck cycle",
    ("", 100): "hundred",
    ("", 1000): "thousand thousands tsd tausend 000 000s",
    ("", 1e6): "million millions mio",
    ("", 1): "- count fraction ratio standard deviations",
}
MEASURES = {word: meaning for meaning, words in _MEASURES.items() for word in words.split()}
MEASURES |= {sign.lower(): ("money", 1) for sign in CURRENCIES}
SCALES = frozenset(word for word, (dimension, size) in MEASURES.items() if not dimension and size > 1) - {"000"}
PERCENT = frozenset(("%", "percent", "pct", "prozent"))
PER = frozenset(("/", "per", "pro", "je", "par", "por"))
WINDOWS = frozenset(("last", "past", "rolling"))
FILLERS = frozenset(("in", "of", "the", "avg", "average", "mean", "ø", "net", "calendar", *WINDOWS))

_COMPOUND = re.compile(r"\b(jahres|quartals|monats|wochen|tages)(?=\w{4})")
_PREFIX = re.compile(r"\b(bi|semi|half)[- ](?=week|month|annual|year)")
_GROUPING = re.compile(r"(?<=\d)[.,'](?=000\b)")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WORD = re.compile(r"\d+|[^\W\d_]+|[%/#€$£¥₹]")
_MONTHS_BACK = re.compile(r"\b[lt]?(\d{1,2})\s?m\b")
_ALSO_OTHER_WORDS = {"y", "a", "an", "ans", "mon", "w", "d", "tag", "dia", "kr"}  # units only after "per" or a count


def is_year(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) == 4 and 1990 <= int(word) <= 2099


def is_period(word: str) -> bool:
    return word in ONE_PERIOD or word in SEVERAL_PERIODS


def measure_of(text: str) -> str:
    """EA, PCS and ST are one unit."""
    text = text.lower().rstrip(".")
    return "pieces" if MEASURES.get(text, ("",))[0] == "piece" or text == "nos" else text


def plainly(text: str) -> str:
    """In lower case, and with the marks gone that would split a word or a number."""
    return _GROUPING.sub("", _PREFIX.sub(r"\1", text.lower())).replace("p.a.", " pa ")


def words_of(name: str) -> list[str]:
    text = plainly(_CAMEL.sub(" ", unicodedata.normalize("NFKC", name)))
    return _WORD.findall(_MONTHS_BACK.sub(r" \1 months ", _COMPOUND.sub(r"\1 ", text)))


def _unit_at(words: list[str], place: int) -> int:
    """How many words from here on are about the unit."""
    word, following, third = [*words[place : place + 3], "", ""][:3]
    if word in PER and following.isdecimal() and not (is_year(following) and following != "2000"):
        return 3 if is_period(third) or MEASURES.get(third, ("",))[0] == "piece" else 2
    if (word in PER or word in ("a", "each") or (word.isdecimal() and not is_year(word))) and is_period(following):
        return 2
    if (word in PER and following in SCALES) or (word in WINDOWS and is_period(following)):
        return 2
    if word in ("fy", "cy") and following.isdecimal():
        return 2
    is_alone = is_period(word) or word.upper() in CURRENCIES or word in SCALES
    return int(
        word in IN_EACH_PERIOD or word in PERCENT or is_year(word) or (is_alone and word not in _ALSO_OTHER_WORDS)
    )


@lru_cache(maxsize=4096)
def without_unit(name: str) -> tuple[tuple[str, ...], str]:
    """A name's other words, and the unit among them: "Avg Monthly Usage" is ("avg", "usage") and "monthly"."""
    words, place, others, found = words_of(name), 0, list[str](), list[str]()
    while place < len(words):
        if length := _unit_at(words, place):
            found.append(" ".join(words[place : place + length]))
        else:
            others.append(words[place])
        place += length or 1
    found.sort(key=lambda part: part.partition(" ")[0] in PER)  # all that follows "per" is below the line
    return tuple(others), " ".join(found)
