"""The words of vocabulary.toml, as tables to look them up in."""

import re
import tomllib
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from solvers.records import DAYS_A_YEAR

_DATA = tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text("utf-8"))


class Measure(NamedTuple):
    dimension: str = ""
    size: float = 1.0


def _words(section: str, key: str) -> frozenset[str]:
    return frozenset(_DATA[section][key].split())


def _periods_by_word(key: str) -> dict[str, str]:
    return {word: name for name, period in _DATA["periods"].items() for word in period.get(key, "").split()}


def _years_by_word(key: str) -> dict[str, float]:
    return {word: YEARS_IN[name] for word, name in _periods_by_word(key).items()}


PERCENT_WORDS, PER_WORDS = _words("grammar", "percent"), _words("grammar", "per")
WINDOW_WORDS, AMBIGUOUS_WORDS = _words("grammar", "windows"), _words("grammar", "ambiguous")
FILLER_WORDS = _words("grammar", "fillers") | WINDOW_WORDS

_LENGTHS = {name: Fraction(period["years"]) for name, period in _DATA["periods"].items()}
YEARS_IN = {name: float(length) for name, length in _LENGTHS.items()}
ONE_PERIOD, SEVERAL_PERIODS, IN_EACH_PERIOD = map(_years_by_word, ("one", "several", "each"))
DAYS_BY_LETTER = {letter: float(_LENGTHS[name] * DAYS_A_YEAR) for letter, name in _periods_by_word("letter").items()}
DAYS_BY_CYCLE = {word: float(_LENGTHS[name] * DAYS_A_YEAR) for word, name in _periods_by_word("cycle").items()}
NUMBERED_PERIODS = _periods_by_word("numbered") | dict.fromkeys(_words("calendar", "counted"), "count")
PERIOD_HEADING_WORDS = _words("calendar", "in_headings")
MONTH_NUMBERS = {name: number for number, names in enumerate(_DATA["calendar"]["months"], 1) for name in names.split()}

CURRENCIES: dict[str, str] = _DATA["currencies"]["signs"] | {code: code for code in _words("currencies", "codes")}
"""The code for each sign or code, in capitals."""

MEASURES = {
    word: Measure(dimension, float(size))
    for dimension, sizes in _DATA["measures"].items()
    for size, words in sizes.items()
    for word in words.split()
} | {sign.lower(): Measure("money") for sign in CURRENCIES}
SCALE_WORDS = frozenset(word for word, one in MEASURES.items() if not one.dimension and one.size > 1) - {"000"}

PATTERNS = {name: re.compile(pattern) for name, pattern in _DATA["patterns"].items()}


def is_year(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) == 4 and 1990 <= int(word) <= 2099


def is_period(word: str) -> bool:
    return word in ONE_PERIOD or word in SEVERAL_PERIODS


def is_piece(word: str) -> bool:
    return MEASURES.get(word, Measure()).dimension == "piece"


def standard_measure(text: str) -> str:
    """Return a unit of measure in a form that can be compared. EA, PCS and ST are all "pieces"."""
    text = text.lower().rstrip(".")
    return "pieces" if is_piece(text) or text == "nos" else text
