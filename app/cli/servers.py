"""The commands that keep running: `jointlot serve` and `jointlot worker`."""

import ipaddress
import math
import os
import tempfile
from contextlib import ExitStack
from importlib.util import find_spec, resolve_name

import uvicorn

from ..core.cores import affordable_processes
from ..core.logs import configure_logging, log
from ..core.messages import refusal
from ..core.settings import get_settings

_DRAIN_MARGIN = 10  # At shutdown, requests may take this many seconds longer than the deadline.
# Load balancers keep an idle connection for up to 600 s. If we closed it first, they could lose a request.
_IDLE_SECONDS = 620


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _require_extra() -> None:
    """Raise if the settings need a package of the `cluster` extra that is not installed."""
    settings = get_settings()
    for needed, package in ((settings.broker_url, "celery"), (settings.database_url.startswith("postgres"), "psycopg")):
        if needed and find_spec(package) is None:
            raise refusal("cluster_extra_missing", field="settings", package=package)


def serve(host: str, port: int, workers: int) -> None:
    settings = get_settings()
    _require_extra()
    configure_logging(settings.log_level)
    if not settings.api_keys and not _is_loopback(host):
        log.warning(
            f"NO API KEY IS SET, and the service listens on {host}: anyone who can reach it can use it. "
            "Set JOINTLOT_API_KEYS"
        )
    address = f"http://{f'[{host}]' if ':' in host else host}:{port}"
    log.info(f"Swagger UI will be at {address}/docs")
    log.info(f"The planner's page will be at {address}/plan")
    with ExitStack() as stack:
        if workers > 1:
            if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
                os.environ["PROMETHEUS_MULTIPROC_DIR"] = stack.enter_context(
                    tempfile.TemporaryDirectory(prefix="jointlot-")
                )
            if "processes" not in settings.model_fields_set:
                os.environ["JOINTLOT_PROCESSES"] = str(affordable_processes(workers))
        uvicorn.run(
            f"{resolve_name('..main', __package__)}:create_logged_app",
            factory=True,
            host=host,
            port=port,
            workers=workers,
            http=f"{resolve_name('..api.serving.connections', __package__)}:Connection",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_keep_alive=_IDLE_SECONDS,
            timeout_graceful_shutdown=math.ceil(settings.deadline_seconds) + _DRAIN_MARGIN,
            timeout_worker_healthcheck=60,
        )


def work(processes: int) -> None:
    settings = get_settings()
    if not settings.broker_url:
        raise refusal("worker_needs_broker", field="JOINTLOT_BROKER_URL")
    _require_extra()
    configure_logging(settings.log_level)
    from ..jobs.cluster import run_worker

    run_worker(processes)
