"""Records what the names in inventory models mean, so that an error can suggest the field that a caller meant.

Papers use different symbols for the same thing, so a similar spelling is a poor guide.
"""

import difflib
import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

from .messages import Message, joined, phrase

# These tables map each meaning to its other names and symbols. Each meaning has one unit. A symbol may stand for
# several meanings.
_PARAMETERS = {
    "demand_rate": "D d beta",
    "demand_deviation": "sigma",
    "production_rate": "P",
    "min_production_rate": "P_min",
    "max_production_rate": "P_max",
    "setup_cost": "A_v K s C_sv vendor_setup_cost",
    "ordering_cost": "A o",
    "delivery_cost": "F t_f C_t C_sb",
    "receiving_cost": "r_c",
    "buyer_holding_cost": "h_b h holding_cost",
    "vendor_holding_cost": "h_v",
    "holding_cost_for_the_period": "h",
    "buyer_holding_rate": "C_hb carrying_rate",
    "vendor_holding_rate": "C_hv",
    "buyer_unit_cost": "C_pb unit_price",
    "vendor_unit_cost": "C_pv c unit_cost",
    "retail_price": "p price",
    "shortage_cost": "pi r",
    "lost_margin": "pi_0",
    "buyer_lost_sale_cost": "S_b",
    "vendor_lost_sale_cost": "S_v",
    "backorder_share": "theta",
    "lead_time_days": "",
    "first_lead_time": "T_w",
    "transport_time": "T_s",
    "rework_cost": "w",
    "out_of_control_chance": "beta_0",
    "capital_cost_rate": "alpha",
    "investment_effect": "lambda",
    "running_cost": "a_1",
    "speed_cost": "a_2",
    "decay_rate": "theta",
    "buyer_decay_cost": "d_cb",
    "vendor_decay_cost": "d_cv",
    "fuel_price": "t_v",
    "distance": "d_km d",
    "carbon_tax": "tx",
    "fuel_emission": "V",
    "empty_fuel_use": "c_1",
    "load_fuel_use": "c_2",
    "electricity_emission": "E",
    "storage_energy": "w",
    "unit_weight": "b",
    "vendor_disposal_emission": "v_de",
    "buyer_disposal_emission": "b_de",
    "longest_outage": "b",
    "mean_outage": "",
    "stock_effect": "alpha",
    "selling_period": "T",
    "commission": "v",
    "salvage_value": "s",
    "last_demand": "D_0",
    "growth_rate": "mu",
    "volatility": "sigma",
    "total_volatility": "sigma_X",
    "adjustment_cost": "b",
    "adjustment_basis": "adjustment",
    "growth_covariance": "covariance",
    "growth_correlation": "correlation",
    "common_correlation": "rho",
}
_DECISIONS = {
    "number_of_deliveries": "n K",
    "order_quantity": "Q q",
    "total_stock": "Q_S",
    "reorder_point": "r",
    "safety_factor": "k_1",
    "cycle_length": "T",
    "days_between_deliveries": "T_days",
    "multiple_of_the_cycle": "k",
    "yearly_emissions": "TE",
}
# A name can mean something else when it has another unit.
_MEANING_BY_UNIT = {("holding_cost", "money/unit"): "holding_cost_for_the_period"}
# The meanings in each group are related, but the figure for one cannot be sent as another.
_RELATED = (
    ("buyer_holding_cost", "buyer_holding_rate", "holding_cost_for_the_period"),
    ("vendor_holding_cost", "vendor_holding_rate"),
    ("lead_time_days", "first_lead_time", "transport_time"),
    ("shortage_cost", "buyer_lost_sale_cost", "lost_margin"),
    ("production_rate", "min_production_rate", "max_production_rate"),
    ("buyer_unit_cost", "retail_price"),
    ("cycle_length", "days_between_deliveries"),
)
_ALL_NAMES = {meaning: (meaning, *names.split()) for meaning, names in (_PARAMETERS | _DECISIONS).items()}

_SYMBOL = re.compile(r"[a-z](_?[a-z\d]|_[a-z\d]{2,4})?", re.IGNORECASE)
_SUFFIX = re.compile(r"(\.(min|max|fixed|multiple)|\[\d\])$", re.IGNORECASE)
_SECTIONS = ("constraints", "current")
_TYPO_CUTOFF, _RESEMBLANCE_CUTOFF = 0.85, 0.6  # These are difflib's ratios of similarity.
_LONGEST_NAME = 100


class Offered(NamedTuple):
    """A field that a caller may have meant."""

    path: str  # This is spelt as the caller would write it.
    plain_name: str = ""
    unit: str = ""
    owner: str = ""  # This names the object that holds the field, such as "vendor", if the path does not show it.


class _Path(NamedTuple):
    """A path split into its field names, without indices."""

    steps: list[str]
    suffix: str  # This is a limit such as ".min", a fuzzy number's corner such as "[2]", or "".

    @classmethod
    def of(cls, text: str) -> "_Path":
        found = _SUFFIX.search(text := text[:_LONGEST_NAME].strip())
        steps = re.sub(r"\[[\d*]*\]", "", text[: found.start()] if found else text).split(".")
        return cls(steps, found[0].lower() if found else "")

    @property
    def section(self) -> str:
        """The part of a request that the path is in: "constraints", "current", or "" for the parameters."""
        return next((step for step in map(str.lower, self.steps[:-1]) if step in _SECTIONS), "")


def _folded(name: str) -> str:
    """Return a name in lower case and without separators, for comparing."""
    return re.sub(r"[\s_-]", "", name.lower())


def _closest(name: str, others: Iterable[str], cutoff: float) -> str:
    """Return the name in `others` that is most like `name`, or "" if none reaches the cutoff.

    The names in `others` must already have passed through `_folded`.
    """
    return next(iter(difflib.get_close_matches(_folded(name), list(others), 1, cutoff)), "")


def _meanings_named(name: str, among: Iterable[str] = _ALL_NAMES) -> list[str]:
    """Return the meanings that have exactly this name or symbol."""
    return [meaning for meaning in among if name in _ALL_NAMES[meaning]]


@cache
def _meanings_by_folded_name() -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for meaning, names in _ALL_NAMES.items():
        for name in {*map(_folded, names)}:
            found.setdefault(name, []).append(meaning)
    return found


@cache
def _meaning_of(field: Offered) -> str:
    """Return the meaning of one of a model's fields, or "" if none is on record."""
    *owners, name = field.owner, *_Path.of(field.path).steps
    # Every parameter that is a symbol has a plain name, so a symbol without one is probably a decision.
    if not field.plain_name and _SYMBOL.fullmatch(name):
        return next(iter(_meanings_named(name, _DECISIONS) or _meanings_named(name)), "")
    name = field.plain_name or name
    found = _meanings_named(f"{owners[-1]}_{name}") or _meanings_named(name)
    return _MEANING_BY_UNIT.get((name, field.unit)) or next(iter(found), "")


def could_be_typo(given: str, known: str) -> bool:
    """Return whether `given` could be a misspelling of `known`.

    `given` must contain each symbol in `known`. For example, `h_v` is a different symbol from `h_b`, and not a typo.
    """
    written = [*map(_folded, _Path.of(given).steps)]
    symbols = [_folded(step) for step in _Path.of(known).steps if _SYMBOL.fullmatch(step) and step != "id"]
    return all(symbol in written or (len(symbol) > 2 and _closest(symbol, written, _TYPO_CUTOFF)) for symbol in symbols)


def _words(meaning: str) -> str:
    return meaning.replace("_", " ")


def _with_explanation(field: Offered) -> Message:
    """Name a field. Add its meaning, unless the name already says it, and its unit."""
    meaning, notes = _meaning_of(field), []
    if meaning not in field.path:
        notes.append(_words(meaning))
    if field.unit not in ("", "count"):
        notes.append(f"in {field.unit}")
    if meaning and notes:
        return phrase("hint_field_explained", name=field.path, explanation=", ".join(notes))
    return phrase("hint_field", name=field.path)


def field_list(names: Iterable[str], separator: str = ", ") -> Message:
    """Return a message that lists the names, and marks each as the name of a field."""
    return joined((phrase("hint_field", name=name) for name in names), separator)


def use_one_of(names: Sequence[str], most: int | None = None) -> Message:
    """Return the hint that lists the fields to choose from, or the first `most` of them."""
    if most is None or len(names) <= most:
        return phrase("hint_use_one_of", fields=field_list(names))
    return phrase("hint_use_one_of_many", fields=field_list(names[:most]), more=len(names) - most)


class Unknown:
    """A name or a path that the caller gave, and that matches none of the model's `fields`."""

    def __init__(self, given: str, fields: Sequence[Offered]) -> None:
        self._given, self._path, self._fields = given[:_LONGEST_NAME], _Path.of(given), fields
        self.meanings = self._usual_meanings(self._path.steps[-1])

    def _usual_meanings(self, name: str) -> list[str]:
        """Return what the name usually means. If the model has a field of that name elsewhere, prefer its meaning."""
        known, own = _meanings_by_folded_name(), [(_Path.of(field.path).steps[-1], field) for field in self._fields]
        if found := _meanings_named(name) or known.get(_folded(name)):
            misplaced = {_meaning_of(field) for other, field in own if other == name}
            return [meaning for meaning in found if meaning in misplaced] or found
        # A misspelt word may be nearer to a field that has no meaning on record.
        words = {*known, *(_folded(other) for other, _ in own)}
        return known.get(_closest(name, (word for word in words if len(word) > 5), _TYPO_CUTOFF), [])

    def _best_fields_for(self, meanings: Sequence[str]) -> list[Offered]:
        """Return one field for each of the meanings that the model has.

        A field is preferred if it is in the same section of the request as the unknown name, then if it has the same
        suffix, and then if it is less deeply nested.
        """

        def mismatch(field: Offered) -> tuple[bool, bool]:
            own = _Path.of(field.path)
            return own.section != self._path.section, own.suffix != self._path.suffix

        fitting = [field for field in self._fields if _meaning_of(field) in meanings]
        least = min(map(mismatch, fitting), default=None)
        best = [field for field in fitting if mismatch(field) == least]
        deepest_first = sorted(best, key=lambda field: field.path.count("."))[::-1]
        return sorted({_meaning_of(field): field for field in deepest_first}.values(), key=best.index)

    def synonym(self) -> Offered | None:
        """Return the field that takes the same figure as the unknown name, if there is exactly one."""
        found = [
            field for field in self._best_fields_for(self.meanings) if _Path.of(field.path).suffix == self._path.suffix
        ]
        return found[0] if len(found) == 1 else None

    def _misspelt(self) -> list[Offered]:
        """Return the field whose name or plain name is spelt most like the unknown name, if any is close."""
        spellings = [(name, field) for field in self._fields for name in (field.path, field.plain_name) if name]
        likely = {_folded(name): field for name, field in reversed(spellings) if could_be_typo(self._given, name)}
        return [likely[near]] if (near := _closest(self._given, likely, _RESEMBLANCE_CUTOFF)) else []

    def hint(self, otherwise: Message) -> Message:
        """Suggest the fields that the caller may have meant. `otherwise` is the remedy if there are none."""
        found = self._best_fields_for(self.meanings) if self.meanings else self._misspelt()
        if found:
            return phrase("hint_same_meaning", fields=joined(map(_with_explanation, found), " or "))
        if not self.meanings:
            return otherwise
        meanings = " or ".join(map(_words, self.meanings))
        if related := self._best_fields_for(
            [other for group in _RELATED if {*group} & {*self.meanings} for other in group]
        ):
            return phrase(
                "hint_related_meaning", meanings=meanings, fields=joined(map(_with_explanation, related), " or ")
            )
        return phrase("hint_no_such_meaning", meanings=meanings, otherwise=otherwise)
