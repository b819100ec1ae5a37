"""Prometheus metrics.

With several server processes, each writes its counts to PROMETHEUS_MULTIPROC_DIR, and any of them reports the sum.
"""

import os
from collections.abc import Iterator, Mapping
from functools import cache

from prometheus_client import REGISTRY, CollectorRegistry, Counter, Histogram, generate_latest, multiprocess
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

_REQUESTS = Counter("jointlot_requests", "Requests answered.", ("model", "operation", "outcome"))
_SECONDS = Histogram(
    "jointlot_request_seconds",
    "Time to answer.",
    ("model", "operation"),
    buckets=(0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 60),
)
_STATES = ("queued", "running", "done", "failed", "cancelled")


@cache
def _series(model: str, operation: str, outcome: str) -> tuple[Counter, Histogram]:
    return _REQUESTS.labels(model, operation, outcome), _SECONDS.labels(model, operation)


def count_request(model: str, operation: str, outcome: str, seconds: float) -> None:
    requests, durations = _series(model, operation, outcome)
    requests.inc()
    durations.observe(seconds)


class _JobCollector(Collector):
    def __init__(self, by_state: Mapping[str, int] | None, is_up: bool) -> None:
        self._by_state, self._is_up = by_state, is_up

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield GaugeMetricFamily("jointlot_job_store_up", "Whether the job store can take jobs.", int(self._is_up))
        if self._by_state is not None:
            gauge = GaugeMetricFamily("jointlot_jobs", "Jobs in the store, which replicas share.", labels=["state"])
            for state in _STATES:
                gauge.add_metric([state], self._by_state.get(state, 0))
            yield gauge


def exposition(jobs_by_state: Mapping[str, int] | None, store_is_up: bool) -> bytes:
    """Return the text of /metrics. `jobs_by_state` is None if the job store could not be read."""
    registry = CollectorRegistry()
    registry.register(_JobCollector(jobs_by_state, store_is_up))
    if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
        return generate_latest(REGISTRY) + generate_latest(registry)
    multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return generate_latest(registry)
