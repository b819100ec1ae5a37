"""The ids of buyers, retailers or parts in a reply."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NotRequired

from typing_extensions import ReadOnly, TypedDict

from ..core.errors import excerpt
from ..core.messages import WarningRecord
from ..core.wording import caution


class Named(TypedDict):
    id: ReadOnly[NotRequired[str]]


def ids_of(listed: Sequence[Named]) -> list[str]:
    return [member.get("id", str(index)) for index, member in enumerate(listed)]


def repeated_ids(members: str, listed: Sequence[Named]) -> list[WarningRecord]:
    for name, following in pairwise(sorted(member["id"] for member in listed if "id" in member)):
        if name == following:
            message = f"Several {members} have the id '{excerpt(name)}'. Each was counted: remove any copies"
            return [caution("repeated_id", message)]
    return []
