"""Puts the API's names into a planner's words, for the page and for the workbooks that people read."""

import re
from functools import cache

from ...core.messages import Message
from ...models.base import Model
from ...models.captions import capitalised, meaning_of
from .guide import column_guides, wording

_INDEX = re.compile(r"\[(\d+|\*)\]|#\d+$")
_END_OF_CLAUSE = re.compile(r"(?<=[.:]) ")
_DECISIONS = {"r": "reorder point", "k": "on every nth delivery", "order_up_to": "order-up-to level"}


def _lowered(label: str) -> str:
    return label[:1].lower() + label[1:]


def decision_words(model: Model) -> dict[str, str]:
    shapes = model.reply.shape.fields["policy"].fields
    own = _DECISIONS | ({"Q": "order quantity"} if model.from_item_master else {})
    return {name: own.get(name) or meaning_of(name, shape) for name, shape in shapes.items()}


@cache
def terms_of(model: Model) -> dict[str, str]:
    """Return the words for each name that a message about this model may hold."""
    columns = {one["name"]: _lowered(one["label"]) for one in column_guides(model, ())}
    # A message may name a member's or the vendor's field without its owner.
    bare = {name.partition(".")[2]: words for name, words in columns.items() if name.startswith(f"{model.members}.")}
    vendors = {name.partition(".")[2]: words for name, words in columns.items() if name.startswith("vendor.")}
    return {**vendors, **wording()["terms"], **decision_words(model), **bare, **columns}


def words_for(model: Model, name: str) -> str:
    terms, own = terms_of(model), name.removeprefix("parameters.")
    spellings = (own, _INDEX.sub("", own, count=1), _INDEX.sub("", own))
    return next((terms[one] for one in spellings if one in terms), re.sub(r"[_.]", " ", spellings[-1]))


def heading_in_words(name: str, members: str = "") -> str:
    """Return the words for a heading of a table of results, such as `buyers.current.order_quantity`."""
    owner, _, rest = name.partition(".")
    if name in wording()["headings"]:
        return str(wording()["headings"][name])
    if not rest:
        return capitalised(name.replace("_", " "))
    noun = "Today" if owner == "current" else capitalised(owner.removesuffix("s") if owner == members else owner)
    return noun if rest == "id" else f"{noun}'s {_lowered(heading_in_words(rest))}"


def in_plain_words(model: Model, message: Message) -> str:
    """Return a message with words for its names. It ends before its first option, which a reader cannot apply."""
    text, clause_start, path = "", 0, str(message.get("field", ""))
    for part in message.get("parts") or [{"kind": "text", "text": message["message"]}]:
        if part["kind"] == "option":
            return text[:clause_start].rstrip(".: ") if clause_start else text
        if part["kind"] == "field":
            # A fault of the schema names only the last step of its field, such as `min`.
            words = words_for(model, path if path.endswith(f".{part['text']}") else part["text"])
            text += capitalised(words) if not text or text.endswith(". ") else words
        elif part["kind"] == "quote":
            text += f"'{part['text']}'"
        else:
            ends = [found.end() for found in _END_OF_CLAUSE.finditer(part["text"])]
            clause_start = len(text) + ends[-1] if ends else clause_start
            text += part["text"]
    return text
