"""Fills in the template of a message.

A template is ordinary text with these placeholders:

    {count:,}                   A value, with any format that Python knows. It may also be another message.
    {count:# row|# rows}        The singular or the plural, chosen by a number. The # stands for that number.
    '{heading}'                 The caller's own text, cut to 60 characters. '{heading:200}' allows 200.
    `unit_price`, `{name}`      The name of a field, an option, an upload or a unit, which a page can put into words.
    <decimal=point>             An option that is a remedy. Its name and its value may contain {values}.
    <~column=Heading:id>        An example of an option, which the caller must adapt.
    <+default=Q:1>              A remedy that must be sent together with the one before it.
"""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from ..errors import excerpt
from ..message_fields import Message, MessagePart, Remedy
from .spelling import as_typed, full_name

_PLACEHOLDERS = re.compile(
    r"<(?P<mark>[~+]?)(?P<option>[\w{}]+)=(?P<setting>[^<>]*)>"
    r"|`(?P<field>[^`]+)`"
    r"|'\{(?P<quote>\w+)(?::(?P<length>\d+))?\}'"
    r"|\{(?P<value>\w+)(?::(?P<format>[^{}]*))?\}"
)
_MAPPING = re.compile(r"(?P<heading>.*):(?P<field>[^: ]+)(?: \[(?P<unit>.*)\])?")
_LONGEST_QUOTE = 60
_LONGEST_IN_OPTION = 200

Values = Mapping[str, Any]


class MessageBuilder:
    """Collects the parts and remedies of one message."""

    def __init__(self) -> None:
        self._parts: list[MessagePart] = []
        self._remedies: list[Remedy] = []

    def add_text(self, text: str) -> None:
        if self._parts and self._parts[-1]["kind"] == "text":
            before = self._parts.pop()["text"]
            # A message inside another may already end its sentence.
            text = before + (text.removeprefix(".") if before.endswith((".", "?")) and text[:2] == ". " else text)
        if text:
            self._parts.append({"kind": "text", "text": text})

    def add_quote(self, text: object, length: int = _LONGEST_QUOTE) -> None:
        self._parts.append({"kind": "quote", "text": excerpt(text, length)})

    def add_field(self, name: str) -> None:
        self._parts.append({"kind": "field", "text": name})

    def add_remedy(self, remedy: Remedy) -> None:
        self._remedies.append(remedy)
        self._parts.append({"kind": "option", "text": as_typed(remedy["option"], remedy["value"])})

    def add_message(self, other: Message) -> None:
        self._remedies += other.get("remedies", ())
        for part in other.get("parts") or [MessagePart(kind="text", text=other["message"])]:
            if part["kind"] == "text":
                self.add_text(part["text"])
            else:
                self._parts.append(part)

    def finish(self) -> Message:
        pieces = (f"'{part['text']}'" if part["kind"] == "quote" else part["text"] for part in self._parts)
        message = Message(message="".join(pieces))
        if self._remedies:
            message["remedies"] = self._remedies
        if any(part["kind"] != "text" for part in self._parts):
            message["parts"] = self._parts
        return message


class _Placeholder(NamedTuple):
    text_before: str
    groups: dict[str, str]  # These are the groups of _PLACEHOLDERS that matched.


@lru_cache(maxsize=1024)
def _parse(template: str) -> tuple[list[_Placeholder], str]:
    """Return the template's placeholders, and the text after the last one."""
    placeholders, end = [], 0
    for found in _PLACEHOLDERS.finditer(template):
        groups = {name: text for name, text in found.groupdict().items() if text is not None}
        placeholders.append(_Placeholder(template[end : found.start()], groups))
        end = found.end()
    return placeholders, template[end:]


def _remedy(placeholder: Mapping[str, str], values: Values) -> Remedy:
    short = {name: excerpt(value, _LONGEST_IN_OPTION) for name, value in values.items()}
    option, setting = placeholder["option"], placeholder["setting"]
    remedy = Remedy(option=full_name(option.format_map(short)), value=setting.format_map(short))
    if placeholder["mark"] == "~":
        remedy["is_example"] = True
    elif placeholder["mark"] == "+":
        remedy["goes_with_previous"] = True
    # We split the template before it is filled in, since the caller's heading may itself hold colons and brackets.
    if option.endswith("default"):
        remedy["field"] = setting.partition(":")[0].format_map(short)
    elif option.endswith("column") and (mapping := _MAPPING.fullmatch(setting)):
        if mapping["heading"] != "Heading":  # The word stands for a column that the caller must pick.
            remedy["heading"] = mapping["heading"].format_map(short)
        remedy["field"] = mapping["field"].format_map(short)
        if mapping["unit"]:
            remedy["unit"] = mapping["unit"].format_map(short)
    return remedy


def _formatted(value: Any, format_spec: str) -> str:
    if "|" not in format_spec:
        return format(value, format_spec)
    singular, plural = format_spec.split("|")
    return (singular if value == 1 else plural).replace("#", f"{value:,.0f}")


def fill(template: str, values: Values) -> Message:
    builder = MessageBuilder()
    placeholders, ending = _parse(template)
    for text_before, placeholder in placeholders:
        builder.add_text(text_before)
        if "option" in placeholder:
            builder.add_remedy(_remedy(placeholder, values))
        elif "field" in placeholder:
            builder.add_field(placeholder["field"].format_map(values))
        elif "quote" in placeholder:
            builder.add_quote(values[placeholder["quote"]], int(placeholder.get("length", _LONGEST_QUOTE)))
        elif isinstance(value := values[placeholder["value"]], dict):
            builder.add_message(value)  # type: ignore[arg-type]
        else:
            builder.add_text(_formatted(value, placeholder.get("format", "")))
    builder.add_text(ending)
    return builder.finish()


def joined(messages: Iterable[Message], separator: str = ", ") -> Message:
    builder = MessageBuilder()
    for index, message in enumerate(messages):
        if index:
            builder.add_text(separator)
        builder.add_message(message)
    return builder.finish()


def with_marked_fields(text: str) -> Message:
    """Return a message for text that has its field names in backticks, as a solver's error has."""
    builder = MessageBuilder()
    for index, piece in enumerate(text.split("`")):
        if index % 2:
            builder.add_field(piece)
        else:
            builder.add_text(piece)
    return builder.finish()
