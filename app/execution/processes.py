"""The pool's processes, and the queue of tasks that they share."""

import math
import pickle
import threading
import time
from collections import deque
from collections.abc import Collection, Iterable
from contextlib import suppress

from ..core.children import Child, end_child, start_child
from ..core.logs import log
from .frames import read_frame, write_frame
from .tasks import Task

_HELD_UP_SECONDS = 0.1  # The queue counts as stuck if no process has taken a task for this long.
_GRACE_SECONDS = 0.2  # A cancelled chunk may run this long before its process is killed, since a restart takes longer.
_CLOSE_SECONDS = 2
_IDLE_SECONDS = 60  # A process that has had no task for this long is ended, unless it is kept ready.
_RETRY_SECONDS = 60  # After a process has failed to start, no other is started for this long.


class Processes:
    """Starts processes as tasks arrive, and replaces those that die.

    Each process has a feeder: a thread that starts the process, sends it one task at a time and reads the results.
    """

    def __init__(self, limit: int, command_model: str) -> None:
        self._limit, self._command_model = limit, command_model
        self._changed = threading.Condition()  # Its lock guards everything below.
        self._queue = deque[Task]()
        self._processes = set[Child]()
        self._feeder_count = self._busy_count = self._kept_count = 0
        self._last_task_taken = self._last_failed_start = -math.inf
        self._is_closed = False

    def keep_ready(self, count: int) -> None:
        self._kept_count = min(count, self._limit)
        self.start_enough()

    def start_enough(self) -> None:
        """Start a process for each task that is queued or running, up to the limit."""
        with self._changed:
            wanted = max(self._busy_count + len(self._queue), self._kept_count)
            while self._can_start and self._feeder_count < min(wanted, self._limit):
                threading.Thread(target=self._run_feeder, name="pool", daemon=True).start()
                self._feeder_count += 1

    def submit(self, task: Task) -> None:
        with self._changed:
            self._queue.append(task)
            self._changed.notify_all()
        self.start_enough()

    def is_held_up(self, task: Task) -> bool:
        """Return whether the task waits because long chunks occupy every process, or because none has started yet."""
        is_stuck = time.monotonic() - self._last_task_taken > _HELD_UP_SECONDS
        return task.process is None and self._busy_count == len(self._processes) and is_stuck

    def take_back(self, tasks: Iterable[Task], *, only_if_stranded: bool) -> Task | None:
        """Remove the first of these tasks that is still queued, and return it so that the caller can run it.

        Tasks are stranded when there is no process and none can start. A task that has crashed a process could crash
        the caller too, so it is returned only if it is stranded.
        """
        with self._changed:
            are_stranded = not (self._feeder_count or self._can_start)
            for task in tasks:
                if (are_stranded or not (only_if_stranded or task.crashes)) and task in self._queue:
                    self._queue.remove(task)
                    return task
        return None

    def withdraw(self, tasks: Collection[Task]) -> None:
        """Drop these tasks from the queue, and kill any process that does not finish one of them soon."""
        with self._changed:
            for task in tasks:
                task.is_wanted = False
                with suppress(ValueError):
                    self._queue.remove(task)
        until = time.monotonic() + _GRACE_SECONDS
        for task in tasks:
            if task.process and not task.ended.wait(max(until - time.monotonic(), 0)):
                with self._changed:
                    if task.process:
                        task.process.kill()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            for process in self._processes:
                process.kill()
            self._changed.notify_all()
            self._changed.wait_for(lambda: not self._feeder_count, _CLOSE_SECONDS)

    @property
    def _can_start(self) -> bool:
        return not self._is_closed and time.monotonic() - self._last_failed_start > _RETRY_SECONDS

    def _run_feeder(self) -> None:
        process = None
        try:
            with suppress(OSError), self._changed:
                if not self._is_closed:
                    process = start_child(f"{__package__}.pool_process", self._command_model)
                    self._processes.add(process)
            if process and read_frame(process.stdout) is not None:  # Its first message says that it is ready.
                self._feed(process)
                return
            was_killed = process is not None and process.wait() < 0  # After a kill, we try again at once.
            if not (self._is_closed or was_killed):
                self._last_failed_start = time.monotonic()
                log.warning("A process for batches could not be started, so they may use fewer cores")
        finally:
            if process:
                end_child(process)
            with self._changed:
                self._processes -= {process}
                self._feeder_count -= 1
                self._changed.notify_all()

    def _feed(self, process: Child) -> None:
        """Send tasks to a process until it dies or is no longer needed."""
        last_work = b""
        while task := self._next_task(process):
            # The process remembers the last work that it received, so the same work is not sent twice in a row.
            new_work = None if task.pickled_work == last_work else task.pickled_work
            last_work = task.pickled_work
            with suppress(OSError):  # If the process has died, the read will show it.
                write_frame(process.stdin, pickle.dumps((new_work, task.call)))
            reply = read_frame(process.stdout)
            if reply is None:
                self._end_or_requeue(task, has_crashed=not self._is_closed)
                return
            task.result = pickle.loads(reply)
            self._end_or_requeue(task, has_crashed=False)

    def _next_task(self, process: Child) -> Task | None:
        """Wait for a task. Return None if the process has died, or should end."""
        with self._changed:
            while not self._is_closed and process.poll() is None:
                if self._queue:
                    task = self._queue.popleft()
                    task.process, self._last_task_taken = process, time.monotonic()
                    self._busy_count += 1
                    return task
                if not self._changed.wait(_IDLE_SECONDS) and len(self._processes) > self._kept_count:
                    self._processes.remove(process)
                    break
        return None

    def _end_or_requeue(self, task: Task, *, has_crashed: bool) -> None:
        """End the task, or put it at the front of the queue if its process died and it may be tried again."""
        with self._changed:
            self._busy_count -= 1
            task.process = None
            if has_crashed and task.is_wanted:
                task.crashes += 1
                log.warning("A process died while it ran a chunk, which is run again")
                if task.has_tries_left:
                    self._queue.appendleft(task)
                    self._changed.notify_all()
                    return
            task.ended.set()
