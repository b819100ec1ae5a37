"""Runs a Celery worker.

On macOS and Windows its child processes are spawned, not forked. Each child then sets itself up by importing this
module.
"""

import threading
from functools import cache
from typing import Any

from billiard import Pipe  # type: ignore[import-untyped]
from celery import current_app, shared_task, signals
from sqlalchemy.exc import SQLAlchemyError

from ..core.logs import configure_logging, log
from ..core.settings import get_settings
from ..models.warmup import warm_up
from .broker import TASK, announce_work, celery_app
from .leases import has_work
from .loop import repeat_until_stopped
from .outages import describe_store_error
from .runner import Runner
from .store import Store

_SWEEP_SECONDS = 1.0
_MOST_UNANSWERED_SWEEPS = 5
_START_SECONDS = 300  # A spawned child imports everything again, and by default Celery kills it after 4 s.


@cache
def _runner() -> Runner:
    """Return this child's runner. It is made on first use, so that no two processes share a database connection."""
    return Runner(Store(get_settings(), connections=1))


def _run_next() -> None:
    try:
        if _runner().run_next():
            announce_work()
    except SQLAlchemyError as error:  # Celery would log the driver's text, which may hold a password.
        log.exception(f"Jobs wait. {describe_store_error(error)['message']}")


def _listen_for_shutdown(**_: object) -> None:
    """Make this child stop its chunk and release its lease when the worker shuts down.

    Only the main process gets the signal, and Celery would then wait for the children to finish their chunks.
    """
    runner, shutdown_pipe = _runner(), current_app.conf.shutdown_pipe

    def listen() -> None:
        try:
            shutdown_pipe.poll(None)
        finally:  # On Windows, poll raises if the main process has died.
            runner.hand_back()

    threading.Thread(target=listen, name="shutdown", daemon=True).start()


shared_task(name=TASK)(_run_next)
signals.setup_logging.connect(lambda **_: configure_logging(get_settings().log_level), weak=False)
signals.worker_process_init.connect(_listen_for_shutdown)


def _drop_connection() -> None:
    """Make the worker reconnect to the broker. This must be called in Celery's event loop."""
    raise ConnectionError


def _start_sweeping(consumer: Any, processes: int, stopping: threading.Event) -> None:
    """Start a thread that announces work whenever this worker has an idle process and the store has a free chunk.

    Each such check is called a sweep. If the broker dies during an acknowledgement, Celery can stop listening without
    noticing. So a worker reconnects if it has sent messages in several sweeps and received none.
    """
    from celery.worker.state import reserved_requests

    store, unanswered = Store(get_settings(), connections=1), list[bool]()
    signals.task_received.connect(lambda **_: unanswered.clear(), weak=False)

    def sweep() -> None:
        idle = processes - len(reserved_requests)
        if idle <= 0 or not has_work(store):
            unanswered.clear()
            return
        if all(announce_work() for _ in range(idle)) and idle == processes:
            unanswered.append(True)
        if len(unanswered) > _MOST_UNANSWERED_SWEEPS:
            log.warning("The worker gets no messages although there is work, so it reconnects to the broker")
            unanswered.clear()
            consumer.call_soon(_drop_connection)

    loop = (sweep, lambda: stopping.wait(_SWEEP_SECONDS), stopping)
    threading.Thread(target=repeat_until_stopped, args=loop, name="sweep", daemon=True).start()
    log.info("The worker is ready")


def run_worker(processes: int) -> None:
    warm_up()
    celery, stopping = celery_app(), threading.Event()
    # The children poll this pipe but never read it, so one message wakes them all. An event would break if a child
    # were killed while waiting for it.
    shutdown_pipe, announcer = Pipe(duplex=False)
    # A spawned child inherits only the configuration, so the pipe goes there.
    celery.conf.update(imports=[__name__], shutdown_pipe=shutdown_pipe, worker_proc_alive_timeout=_START_SECONDS)
    signals.worker_ready.connect(lambda sender, **_: _start_sweeping(sender, processes, stopping), weak=False)
    signals.worker_shutting_down.connect(lambda **_: stopping.set(), weak=False)
    signals.worker_shutting_down.connect(lambda **_: announcer.send_bytes(b"stop"), weak=False)
    # We avoid Celery's command line, because it obeys environment variables as common as APP and BROKER_URL.
    celery.Worker(
        concurrency=processes, quiet=True, without_gossip=True, without_mingle=True, without_heartbeat=True
    ).start()
