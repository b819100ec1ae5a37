"""Words that name a unit which is not converted, and which would change a figure if they were passed over."""

import re
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from .unit_words import IN_EACH_PERIOD, MEASURES, is_period, words_of
from .units import is_load, parse_unit

_WORKING_TIME = re.compile(
    r"\b((working|work|business|trading|production) ?days?|wd|weekdays?|(arbeits|werk)tag(en?|s)?|jours? ouvr\w+"
    r"|(?<!watt )hours?|hourly|hrs?|stunden?|heures?|horas?|minutes?|shifts?)\b"
)
_PACK = re.compile(
    r"(?<!best )(?<!worst )(?<!base )(?<!likely )"
    r"\b(pallet|pal|palette|case|box|carton|ctn|karton|crate|drum|bag|roll|pack|dozen)(e?s|n)?\b"
)
_SCALE = re.compile(
    r"\b((x|in) 10{2,}|10{2,} s|000( s)?|t stk|tstk|in k|k (eur|usd)|hundreds|lakhs?|crores?|billions?|milliers?)\b"
    r"|(/|\bper) [mc]$"
)
_UNFINISHED_PERIOD = re.compile(r"\b(to date|so far|(this|current) (week|month|quarter|year))\b")
_UNCLEAR_PERIOD = re.compile(r"\b((bi|semi)month(ly)?|half(month|week)\w*|semiweekly)\b")
_PART_OF_A_YEAR = re.compile(
    r"\b([ymq]td|q [1-4]|h [12]|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    r"|(sep|sept|nov|dec)(ember)?|oct(ober)?)\b"
)
_MEASURED = ("mass", "length", "volume", "energy")


class Kind(Enum):
    WORKING_TIME = auto()
    OTHER_SIZE = auto()  # miles for km, cents for money, or thousands for units
    PACK = auto()  # a figure is then right only if all of the item's figures are in that pack
    DOUBT = auto()  # such as a weight, which may be what the item is counted in


class Stray(NamedTuple):
    words: str
    kind: Kind


def _measure(words: list[str], wanted: list[str]) -> Stray | None:
    own = {MEASURES[word] for word in wanted if word in MEASURES}
    for word in words:
        dimension, size = MEASURES.get(word, ("", 1))
        if len(word) < 2 or (dimension, size) in own:  # one letter is as likely a symbol
            continue
        if dimension in (*_MEASURED, "money") and dimension in {name for name, _ in own}:
            return Stray(word, Kind.OTHER_SIZE)
        if dimension in _MEASURED and ("unit" in wanted or "units" in wanted):
            return Stray(word, Kind.DOUBT)
    return None


@lru_cache(maxsize=1024)
def stray_unit(text: str, unit: str) -> Stray | None:
    """The first such words in a heading or a label, as far as they bear on a field in `unit`."""
    words, wanted = words_of(text), words_of(unit)
    if is_load(unit):
        return None
    phrase, is_quantity = " ".join(words), unit.startswith("units")
    is_rate = is_quantity and "year" in wanted
    for pattern, bears_on_field, kind in (
        (_WORKING_TIME, any(map(is_period, wanted)), Kind.WORKING_TIME),
        (_UNCLEAR_PERIOD, is_rate, Kind.OTHER_SIZE),
        (_SCALE, True, Kind.OTHER_SIZE if is_quantity else Kind.DOUBT),  # "Price x1000" may be a break's price
        (_UNFINISHED_PERIOD, is_rate, Kind.DOUBT),
        (_PART_OF_A_YEAR, is_rate and not any(word in IN_EACH_PERIOD or is_period(word) for word in words), Kind.DOUBT),
    ):
        if bears_on_field and (found := pattern.search(phrase)):
            return Stray(found[0], kind)
    # "Pallet Qty" counts the units on one, and "MOQ Pallets" counts pallets.
    packs = [found for found in _PACK.finditer(phrase) if found[2] or unit != "units" or len(words) == 1]
    if packs and {"unit", "units", "delivery", "order"} & {*wanted}:
        return Stray(packs[0][0], Kind.PACK)
    return _measure(words, wanted)


def is_unit(text: str) -> bool:
    """Whether it names a unit and nothing else, be that one which can be converted or not."""
    rest = _PACK.sub("unit", _WORKING_TIME.sub("hour", text.lower()))
    return parse_unit(rest) is not None
