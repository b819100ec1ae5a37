"""Workers on Celery. A message says only that there is work: the store says which, so the broker can lose them all."""

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from multiprocessing import Pipe
from typing import Any

from celery import Celery, signals

from ..core.logs import configure_logging, log
from ..core.settings import get_settings
from ..models.warmup import warm_up
from .leases import has_work
from .loop import repeat
from .runner import Runner
from .store import Store

_TASK = "jointlot.run_next"
_SWEEP_SECONDS = 1.0
_DEAF_SWEEPS = 5
_STALE_SECONDS = 30
_sender = ThreadPoolExecutor(1, "nudge")


@cache
def _runner() -> Runner:
    """Made after the fork, so that no two processes share a connection."""
    return Runner(Store(get_settings()))


def _run_next() -> None:
    if _runner().run_next():
        _nudge()


@cache
def _celery() -> Celery:
    celery = Celery("jointlot", broker=get_settings().broker_url)
    celery.conf.update(
        task_default_queue="jointlot",
        task_ignore_result=True,
        task_acks_late=True,
        task_reject_on_worker_lost=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_prefetch_count_reduction=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={"socket_connect_timeout": 3, "socket_timeout": 10},
    )
    celery.task(name=_TASK)(_run_next)
    return celery


def _nudge() -> bool:
    try:
        _celery().send_task(_TASK, expires=_STALE_SECONDS, retry=False)
    except Exception:
        log.warning("The broker cannot be reached. Jobs are safe, and go on when it is back")
        return False
    return True


def nudge_in_background() -> None:
    """So that a broker that is down delays no reply."""
    _sender.submit(_nudge)


def _drop_connection() -> None:
    """Raised in Celery's event loop, this makes the worker connect to the broker afresh."""
    raise ConnectionError


def _start_sweeping(consumer: Any, processes: int, stopping: threading.Event) -> None:
    """Whenever this worker has an idle process and the store has a free chunk, send a message.

    If the broker dies during an acknowledgement, Celery can stop listening without knowing it. So a worker that sends
    message after message and gets none reconnects.
    """
    from celery.worker.state import reserved_requests

    store, unanswered = Store(get_settings()), list[bool]()
    signals.task_received.connect(lambda **_: unanswered.clear(), weak=False)

    def sweep() -> None:
        idle = processes - len(reserved_requests)
        if idle <= 0 or not has_work(store):
            unanswered.clear()
            return
        if all(_nudge() for _ in range(idle)) and idle == processes:
            unanswered.append(True)
        if len(unanswered) > _DEAF_SWEEPS:
            log.warning("The worker gets no messages although there is work, so it reconnects to the broker")
            unanswered.clear()
            consumer.call_soon(_drop_connection)

    loop = (sweep, lambda: stopping.wait(_SWEEP_SECONDS), stopping)
    threading.Thread(target=repeat, args=loop, name="sweep", daemon=True).start()
    log.info("The worker is ready")


def _pass_on_shutdown() -> None:
    """Only the main process hears of it, and Celery would wait for the chunks that its children have in hand.

    A pipe that nobody reads wakes them all, and unlike an event it survives a child that is killed while it waits.
    """
    news, announcer = Pipe(duplex=False)

    def listen(runner: Runner) -> None:
        news.poll(None)
        runner.hand_back()

    def start_listening(**_: object) -> None:
        threading.Thread(target=listen, args=[_runner()], name="shutdown", daemon=True).start()

    signals.worker_process_init.connect(start_listening, weak=False)
    signals.worker_shutting_down.connect(lambda **_: announcer.send_bytes(b"stop"), weak=False)


def run_worker(processes: int) -> None:
    warm_up()
    stopping = threading.Event()
    signals.setup_logging.connect(lambda **_: configure_logging(get_settings().log_level), weak=False)
    signals.worker_ready.connect(lambda sender, **_: _start_sweeping(sender, processes, stopping), weak=False)
    signals.worker_shutting_down.connect(lambda **_: stopping.set(), weak=False)
    _pass_on_shutdown()
    quiet = ("--without-gossip", "--without-mingle", "--without-heartbeat")
    _celery().worker_main(["--quiet", "worker", f"--concurrency={processes}", *quiet])
