"""Gives ids to a request's members: its buyers, retailers or parts."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NotRequired

from typing_extensions import ReadOnly, TypedDict

from ..core.messages import WarningRecord, warning


class Named(TypedDict):
    id: ReadOnly[NotRequired[str]]


def ids_of(listed: Sequence[Named]) -> list[str]:
    """Return each member's id. A member that has none is called by its index."""
    return [member.get("id", str(index)) for index, member in enumerate(listed)]


def repeated_id_warnings(members: str, listed: Sequence[Named]) -> list[WarningRecord]:
    for name, following in pairwise(sorted(member["id"] for member in listed if "id" in member)):
        if name == following:
            return [warning("member_id_repeated", field=f"parameters.{members}", members=members, id=name)]
    return []
