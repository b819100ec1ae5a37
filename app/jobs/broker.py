"""Tells Celery workers that there is work.

A message carries no data. A worker that gets one asks the store for the next chunk, so a lost message loses no job.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from urllib.parse import parse_qs, urlencode, urlsplit

from celery import Celery

from ..core.logs import log
from ..core.settings import get_settings
from .outages import describe_broker_error

TASK = "jointlot.run_next"
_MESSAGE_EXPIRY_SECONDS = 30  # An older message is dropped. The workers' own sweeps find any work that it announced.
_TLS_CHECKS = {"ssl_cert_reqs": "required", "ssl_check_hostname": "true"}
_sender = ThreadPoolExecutor(1, "broker")


def _with_certificate_checks(url: str) -> str:
    """Add TLS checks to a URL that does not set them. Without them, kombu sends the password to any server."""
    parts = urlsplit(url)
    if parts.scheme != "rediss":
        return url
    checks = urlencode({name: value for name, value in _TLS_CHECKS.items() if name not in parse_qs(parts.query)})
    return parts._replace(query="&".join(filter(None, (parts.query, checks)))).geturl()


@cache
def celery_app() -> Celery:
    # Any CELERY_ variable is meant for another program on the machine, but it would override our settings.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    # The setting may hold several URLs, which Celery tries in turn.
    urls = ";".join(map(_with_certificate_checks, get_settings().broker_url.split(";")))
    celery = Celery("jointlot", broker=urls, set_as_current=False, fixups=[])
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
    return celery


def announce_work() -> bool:
    """Ask one worker to run the next chunk. Return whether the broker took the message."""
    try:
        celery_app().send_task(TASK, expires=_MESSAGE_EXPIRY_SECONDS, retry=False)
    except Exception as error:
        log.warning(f"{describe_broker_error(error)['message']}. Jobs are safe, and go on once it can be used")
        return False
    return True


def announce_work_in_background() -> None:
    """Announce work from another thread, so that a broker that is down does not delay a reply."""
    _sender.submit(announce_work)
