"""The further inputs that a batch takes. The routes and the library follow this list."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from typing import Any, NamedTuple

from ..core.messages import for_upload, refusal, warning
from ..formats.reading.schema import Schema, options_schema
from ..tables.files.source import Source, Upload
from ..tables.options import TableOptions
from .history.kind import HISTORY
from .history.shop_kind import SHOP_HISTORY
from .items.kind import ItemKind
from .kinds import Contents, InputKind, Keying
from .sales.beside_batch import read_histories
from .upload_keys import keys_of

INPUT_KINDS: list[InputKind] = [HISTORY]


class OpenInput(NamedTuple):
    kind: InputKind
    sources: Mapping[str, Source]  # By the key of each upload. Only a history can have several.
    options: Any  # Without their prefix.

    def read(self, keying: Keying) -> Contents:
        if len(self.sources) > 1:
            return read_histories(self.sources, self.options, keying)
        with for_upload(self.kind.name):
            return self.kind.read(next(iter(self.sources.values())), self.options, keying)


def input_names() -> tuple[str, ...]:
    return tuple(kind.name for kind in INPUT_KINDS)


def _as_read_for(items: ItemKind) -> list[InputKind]:
    """Return every kind of input. For a model with retailers, the history is one of shops."""
    has_shops = items.parameter(SHOP_HISTORY.provides[0])
    return [SHOP_HISTORY if kind is HISTORY and has_shops else kind for kind in INPUT_KINDS]


def kinds_for(items: ItemKind) -> list[InputKind]:
    """Return the inputs that a model takes: those whose first parameter it has."""
    return [kind for kind in _as_read_for(items) if items.parameter(kind.provides[0])]


def options_of(kinds: Sequence[InputKind]) -> dict[str, object]:
    return {name: type_ for kind in kinds for name, type_ in kind.options.items()}


@cache
def _options_schema(kinds: tuple[InputKind, ...]) -> Schema[TableOptions]:
    return options_schema(TableOptions, options_of(kinds))


def all_options() -> Schema[TableOptions]:
    """Return the schema of the options for reading the items and every further input."""
    return _options_schema((*INPUT_KINDS, SHOP_HISTORY))


@contextmanager
def opened(
    items: ItemKind, uploads: Mapping[str, Upload], options: TableOptions
) -> Iterator[tuple[Source, list[OpenInput]]]:
    """Open the upload `file`, and each further one with its own options. `options` holds them all."""
    with ExitStack() as stack:
        source, inputs = stack.enter_context(closing(Source.of(uploads["file"], options))), []
        kinds = _as_read_for(items)
        if "history_for" in options and SHOP_HISTORY not in kinds:
            raise refusal("option_is_for_allocation", field="history_for")
        for kind in kinds:
            given = [name for name in options if name in kind.options]
            own: Any = {name.removeprefix(f"{kind.name}_"): dict(options)[name] for name in given}
            keys = keys_of(kind.name, uploads)
            # Some clients send the part even when they have no file for it, so a lone empty one is not refused.
            if len(keys) == 1 and uploads[keys[0]].is_empty_part and not given:
                source.warnings.append(warning("upload_is_empty", field=kind.name))
            elif keys:
                sources = {key: stack.enter_context(closing(Source.of(uploads[key], own))) for key in keys}
                inputs.append(OpenInput(kind, sources, own))
            elif given:
                raise refusal("option_without_its_file", field=given[0], input=kind.name)
        yield source, inputs
