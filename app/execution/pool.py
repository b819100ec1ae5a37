"""Runs the chunks of long work in other processes. A chunk spends much of its time in Python, so threads would not do.

Our own pool is no faster than loky 3.7 or pebble 5.2: on the chunks of a batch, all three are within a tenth of each
other. We keep it because each library that we considered lacks something that the service promises:

- concurrent.futures and loky cannot stop one running task, and one killed process fails every task in the pool.
- pebble can stop a task, but its processes share one pipe, so a process that is killed while it is idle or while it
  sends a result breaks the whole pool. It also starts all of its processes at once and keeps them for good.

Here each process has its own pipe, starts when it is needed, and ends when it has been idle or its parent has gone.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, Protocol

from ..core.deadline import checkpoint
from ..core.messages import refusal
from .processes import Processes
from .tasks import Call, Task

__all__ = ["LARGEST_SHARED", "NO_POOL", "Call", "Pool"]

LARGEST_SHARED = 2**22
"""The size in bytes of the largest work or chunk that is sent to another process.

Anything larger holds a large matrix. It runs in the calling thread, so that no process needs a copy.
"""

_POLL_SECONDS = 0.025
_QUEUED_PER_PROCESS = 4  # With several chunks queued for each process, one slow chunk leaves no other process idle.


class SharedWork(Protocol):
    @property
    def pickled(self) -> bytes | None:
        """The work as another process receives it, or None if it is too large to send."""


class Pool:
    """Makes calls on up to `size` processes.

    The calling thread makes a call itself if the call is too large to send, if no process can start, or if the call
    raised an exception in a process.
    """

    def __init__(self, size: int = 0, *, for_command: str = "") -> None:
        """On the command line, `for_command` names the model to load. The calling thread then runs chunks too."""
        self.size, self._is_command = size, bool(for_command)
        self._processes = Processes(size, for_command)

    def keep_ready(self, count: int) -> None:
        """Start some processes before they are needed, and keep them even when they are idle."""
        self._processes.keep_ready(count)

    def for_chunks(self, count: int) -> "Pool":
        """Return the pool to use for this many chunks. A single chunk gains nothing from other processes."""
        return self if count > 1 else NO_POOL

    def close(self) -> None:
        self._processes.close()

    def run(self, work: SharedWork, call: Call) -> Any:
        """Wait for a process to make the call, and return its result. Return None if the caller must make the call."""
        task = self._submit(work, call)
        try:
            while not task.ended.is_set():
                checkpoint()
                if self._processes.take_back([task], only_if_stranded=True):
                    return None
                self._wait_briefly(task)
            return _result_of(task)
        finally:
            self._processes.withdraw([task])

    def map(self, work: SharedWork, calls: Iterable[Call]) -> Iterator[Any]:
        """Yield the calls' results in order. An exception in a call is raised here."""
        tasks, unsent = deque[Task](), iter(calls)
        try:
            while True:
                while len(tasks) < _QUEUED_PER_PROCESS * (self.size + 1) and (call := next(unsent, None)):
                    tasks.append(self._submit(work, call))
                    if not tasks[-1].pickled_work:  # This chunk may be large, so read no more until it has run.
                        break
                if not tasks:
                    return
                self._wait_for_first(work, tasks)
                task = tasks.popleft()
                result = _result_of(task)
                yield task.call.on(work) if result is None else result
        finally:
            self._processes.withdraw(tasks)

    def _submit(self, work: SharedWork, call: Call) -> Task:
        """Queue a call. If it cannot be sent to a process, its task ends at once with no result."""
        pickled = work.pickled if self.size and len(call.chunk) <= LARGEST_SHARED else None
        task = Task(pickled or b"", call)
        if pickled:
            self._processes.submit(task)
        else:
            task.ended.set()
        return task

    def _wait_for_first(self, work: SharedWork, tasks: deque[Task]) -> None:
        """Wait until the first task has ended. If no process is free for it, run queued tasks in this thread."""
        first = tasks[0]
        while not first.ended.is_set():
            checkpoint()
            should_help = self._is_command or self._processes.is_held_up(first)
            if task := self._processes.take_back(tasks, only_if_stranded=not should_help):
                task.result = task.call.on(work)
                task.ended.set()
            else:
                self._wait_briefly(first)

    def _wait_briefly(self, task: Task) -> None:
        if not task.ended.wait(_POLL_SECONDS):
            self._processes.start_enough()  # Replace any process that has died.


def _result_of(task: Task) -> Any:
    if task.result is None and not task.has_tries_left:
        raise refusal("chunk_kept_crashing", tries=task.crashes)
    return task.result


NO_POOL = Pool()
