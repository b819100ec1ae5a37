"""Runs the chunks of long work on every core. Much of a chunk's time is Python's, so threads would not do."""

import math
import pickle
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple, Protocol
from weakref import WeakValueDictionary

from ..core.children import Child, end_child, start_child
from ..core.deadline import checkpoint
from ..core.errors import Code, refusal
from ..core.logs import log
from ..core.settings import get_settings
from .frames import read_frame, write_frame

LARGEST_SHARED = 2**22
"""Bytes of a work's context, or of a chunk. A larger one holds a matrix, of which no process should need a copy."""

_TICK_SECONDS = 0.025
_HELD_UP_SECONDS = 0.1
_GRACE_SECONDS = 0.2  # for a chunk that is no longer wanted. Most end sooner than a new process would start
_IDLE_SECONDS = 60
_RETRY_SECONDS = 60  # after a process failed to start
_AHEAD = 4  # chunks in hand for each process, so that one slow chunk leaves none idle
_MOST_GUESSES = 20  # for each process. Their results wait in memory


class Shared(Protocol):
    begun: dict["Call", "Task"]  # ahead of being asked for

    @property
    def pickled(self) -> bytes | None:
        """None if it is too large to share."""


class Call(NamedTuple):
    """Of one of a work's methods, which returns something other than None."""

    method: str
    chunk: bytes
    others: tuple[object, ...] = ()

    def on(self, work: object) -> Any:
        return getattr(work, self.method)(self.chunk, *self.others)


class Task:
    def __init__(self, work: bytes, call: Call) -> None:
        self.work, self.call = work, call
        self.over = threading.Event()
        self.result: Any = None  # it stays None if the caller must make the call itself
        self.child: Child | None = None
        self.deaths = 0
        self.is_wanted = True


class Pool:
    """Up to `size` processes, each started when it is needed and fed by a thread of its own."""

    def __init__(self, size: int = 0, *, for_command: str = "") -> None:
        """`for_command` is the model named on the command line. There the caller has time to take chunks too."""
        self.size, self._for_command = size, for_command
        self._changed = threading.Condition()
        self._waiting = deque[Task]()
        self._guesses = WeakValueDictionary[int, Task]()  # for idle time, and gone once their work is
        self._children = set[Child]()
        self._feeders = self._busy = self._kept = 0
        self._last_taken = self._failed = -math.inf
        self._is_closed = False

    def keep_ready(self, count: int) -> None:
        """Start some processes ahead of need. They stay when idle."""
        self._kept = min(count, self.size)
        self._grow()

    def for_chunks(self, count: int) -> "Pool":
        """A single chunk has nothing to gain from other processes."""
        return self if count > 1 else NO_POOL

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            for child in self._children:
                child.kill()
            self._changed.notify_all()
            self._changed.wait_for(lambda: not self._feeders, _GRACE_SECONDS * 10)

    @property
    def _can_grow(self) -> bool:
        return bool(self.size) and not self._is_closed and time.monotonic() - self._failed > _RETRY_SECONDS

    def _grow(self) -> None:
        with self._changed:
            wanted = max(self._busy + len(self._waiting) + len(self._guesses), self._kept)
            while self._can_grow and self._feeders < min(wanted, self.size):
                threading.Thread(target=self._feed, name="pool", daemon=True).start()
                self._feeders += 1

    def _feed(self) -> None:
        child = None
        try:
            with suppress(OSError), self._changed:
                if not self._is_closed:
                    child = start_child(f"{__package__}.pool_process", self._for_command)
                    self._children.add(child)
            if child and read_frame(child.stdout) is not None:
                self._serve(child)
            elif not (self._is_closed or (child and child.wait() < 0)):  # one that was killed may do better next time
                self._failed = time.monotonic()
                log.warning("A process for batches could not be started, so they may use fewer cores")
        finally:
            if child:
                end_child(child)
            with self._changed:
                self._children -= {child}
                self._feeders -= 1
                self._changed.notify_all()

    def _next_guess(self) -> Task | None:
        """A core is left to the reader. Were it put off while it holds Python's lock, single solves would wait too."""
        has_room = self._busy < max(self.size - (not self._for_command), 1)
        return next(iter(self._guesses.values()), None) if has_room else None

    def _next_task(self, child: Child) -> Task | None:
        with self._changed:
            while not self._is_closed and child.poll() is None:
                if task := self._waiting.popleft() if self._waiting else self._next_guess():
                    self._guesses.pop(id(task), None)
                    task.child, self._last_taken = child, time.monotonic()
                    self._busy += 1
                    return task
                if not self._changed.wait(_IDLE_SECONDS) and len(self._children) > self._kept:
                    self._children.remove(child)
                    break
        return None

    def _serve(self, child: Child) -> None:
        known = b""  # the work that the child has
        while task := self._next_task(child):
            with suppress(OSError):
                write_frame(child.stdin, pickle.dumps((task.work if task.work != known else None, *task.call)))
            known, reply = task.work, read_frame(child.stdout)
            task.result = reply and pickle.loads(reply)
            with self._changed:
                self._busy -= 1
                task.child = None
                task.deaths += reply is None and not self._is_closed
                if reply is None and task.is_wanted and task.deaths < get_settings().job_attempts:
                    self._waiting.appendleft(task)
                    self._changed.notify_all()
                else:
                    task.over.set()
                if reply is None:
                    if task.is_wanted and not self._is_closed:
                        log.warning("A process died while it ran a chunk, which is run again")
                    return

    def _task(self, work: Shared, call: Call) -> Task:
        return Task(work.pickled or b"" if self.size and len(call.chunk) <= LARGEST_SHARED else b"", call)

    def _submit(self, work: Shared, call: Call) -> Task:
        guess = work.begun.pop(call, None) if work.begun else None
        task = guess or self._task(work, call)
        if not task.work:
            task.over.set()
            return task
        with self._changed:
            if guess is None or id(guess) in self._guesses:
                self._guesses.pop(id(task), None)
                self._waiting.append(task)
                self._changed.notify_all()
        self._grow()
        return task

    def guess(self, work: Shared, call: Call) -> None:
        """Begin a call that `run` or `map` may be given later, if a process has nothing else to do."""
        if len(work.begun) < _MOST_GUESSES * self.size and (task := self._task(work, call)).work:
            with self._changed:
                work.begun[call] = self._guesses[id(task)] = task
                self._changed.notify_all()
            self._grow()

    def _taken_back(self, tasks: Iterable[Task], *, helps: bool) -> Task | None:
        """One that no process has begun. A chunk that has killed a process is not risked in this one."""
        with self._changed:
            is_dead = not (self._feeders or self._can_grow)
            for task in tasks:
                if (is_dead or (helps and not task.deaths)) and task in self._waiting:
                    self._waiting.remove(task)
                    return task
        return None

    def _await_first(self, work: Shared, tasks: deque[Task], *, is_patient: bool) -> Any:
        first = tasks[0]
        while not first.over.is_set():
            checkpoint()
            # Others' long chunks may hold every process, or none has started yet.
            is_held_up = first.child is None and self._busy == len(self._children)
            is_held_up = is_held_up and time.monotonic() - self._last_taken > _HELD_UP_SECONDS
            helps = bool(self._for_command) or (is_held_up and not is_patient)
            if own := self._taken_back(tasks, helps=helps):
                own.result = None if is_patient else own.call.on(work)
                own.over.set()
            elif not first.over.wait(_TICK_SECONDS):
                self._grow()
        if first.result is None and first.deaths >= get_settings().job_attempts:
            message = (
                f"A part of this work crashed or was killed on each of {first.deaths} tries. If memory ran out, send "
                "smaller items, or lower JOINTLOT_PROCESSES"
            )
            raise refusal("body", message, Code.INTERNAL_ERROR)
        return tasks.popleft().result

    def _withdraw(self, tasks: Iterable[Task]) -> None:
        with self._changed:
            for task in tasks:
                task.is_wanted = False
                with suppress(ValueError):
                    self._waiting.remove(task)
        until = time.monotonic() + _GRACE_SECONDS
        for task in tasks:
            if task.child and not task.over.wait(max(until - time.monotonic(), 0)):
                with self._changed:
                    if task.child:
                        task.child.kill()

    def run(self, work: Shared, call: Call) -> Any:
        """The result from another process, however long it must wait for one. None if the caller must make the call."""
        tasks = deque([self._submit(work, call)])
        try:
            return self._await_first(work, tasks, is_patient=True)
        finally:
            self._withdraw(tasks)

    def map(self, work: Shared, calls: Iterable[Call]) -> Iterator[Any]:
        """The results, in order. Whatever a call raises is raised here."""
        tasks, unsent = deque[Task](), iter(calls)
        try:
            while True:
                while len(tasks) < _AHEAD * (self.size + 1) and (call := next(unsent, None)):
                    tasks.append(self._submit(work, call))
                    if not tasks[-1].work:  # it may be large
                        break
                if not tasks:
                    return
                call = tasks[0].call
                result = self._await_first(work, tasks, is_patient=False)
                yield call.on(work) if result is None else result
        finally:
            work.begun.clear()
            self._withdraw(tasks)


NO_POOL = Pool()
