"""Gives a single solve its lane, by the work that its body holds."""

from collections.abc import Callable
from typing import Any

from ...analyses.effort import effort_in
from ...formats.scratch import scratch_file
from ...models.base import Model
from .bodies import Unread
from .lanes import Lane
from .runs import Deadline
from .service import Service
from .uploads import document_in

_MOST_QUICK_ROWS = 200  # typically some tens of milliseconds
_MOST_QUICK_BYTES = 2**16  # ample for those rows, and few enough to weigh on the event loop

_NO_POLICY = Deadline(
    "parameters",
    "it had no answer yet. Send it as the one item of a batch with ?async=true, which has no deadline",
    outlasts_shutdown=False,
)
_NO_CHART = Deadline(
    "format",
    "a chart takes many solves. Ask for JSON, or draw it with `jointlot solve MODEL FILE -o chart.svg`, which has no "
    "deadline",
    outlasts_shutdown=False,
)


class _Place:
    """A place in one lane, which can be given up for one in another."""

    def __init__(self, lane: Lane) -> None:
        self.lane = lane.__enter__()

    def move_to(self, lane: Lane) -> None:
        if lane is not self.lane:
            lane.__enter__()
            self.leave()
            self.lane = lane

    def leave(self) -> None:
        self.lane.__exit__()


async def with_document(
    unread: Unread, service: Service, model: Model, solve: Callable[[Any], bytes], *, is_chart: bool
) -> bytes:
    """Receive the body, and parse and solve it in one hop to a thread. A large body waits for its turn on disk."""
    is_heavy = is_chart or unread.declared_length > _MOST_QUICK_BYTES
    place = _Place(service.heavy if is_heavy else service.quick)

    def write(part: bytes) -> None:
        body.write(part)
        if body.tell() > _MOST_QUICK_BYTES:
            place.move_to(service.heavy)

    try:
        with scratch_file() as body:
            await unread.receive(write)
            if place.lane is service.quick:
                body.seek(0)
                if effort_in(model, body.read().decode("latin-1")).rows > _MOST_QUICK_ROWS:
                    place.move_to(service.heavy)
            await service.readiness.wait_for(model)
            deadline = _NO_CHART if is_chart else _NO_POLICY
            return await place.lane.run(lambda: solve(document_in(body, unread.content_type)), deadline, unread.request)
    finally:
        place.leave()
