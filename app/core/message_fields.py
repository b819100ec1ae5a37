"""The fields in which a reply gives a warning or an error, so that no program has to read its sentences."""

from typing import Annotated, Literal, NotRequired

from .fields import Record, about, added


class Remedy(Record):
    """An option that the message suggests."""

    option: Annotated[str, about("Its name in the query, such as `column` or `history_decimal`.")]
    value: Annotated[str, about("The value to give it.")]
    is_example: NotRequired[Annotated[bool, about("True if the value only shows the form, and must be adapted.")]]
    heading: NotRequired[Annotated[str, about("For a mapping: the heading, or the product, that it maps.")]]
    field: NotRequired[Annotated[str, about("For a mapping or a default: the field that it gives.")]]
    unit: NotRequired[Annotated[str, about("For a mapping: the unit that it states.")]]
    goes_with_previous: NotRequired[Annotated[bool, added("True if it must be sent together with the one before.")]]


class MessagePart(Record):
    """A piece of a message."""

    kind: Annotated[
        Literal["text", "quote", "field", "option"],
        about("Ordinary words, the caller's own text, a name in the API, or the next entry of `remedies`."),
    ]
    text: Annotated[str, about("As it stands in the message. A quote comes without its quotation marks.")]


class Message(Record):
    """What warnings and errors have in common."""

    message: Annotated[str, about("The cause and the remedy, in words. The wording may change between releases.")]
    column: NotRequired[Annotated[str, about("In a table: the heading, as the file has it.")]]
    rows: NotRequired[Annotated[list[int], about("In a table: the first 100 rows that it is about.", "count")]]
    remedies: NotRequired[Annotated[list[Remedy], about("The options that the message suggests, in its order.")]]
    parts: NotRequired[Annotated[list[MessagePart], about("The message in pieces, unless it is all ordinary words.")]]


class Caution(Message):
    """A warning: something to know before acting on a result."""

    code: Annotated[str, about("A stable name, such as `at_search_limit`.")]
    field: NotRequired[Annotated[str, about("The field that it is about, if it is about one.")]]


WarningRecord = Caution
"""Our name for a warning. The class keeps the name under which the OpenAPI documents publish it."""
