"""Jobs of any size, put straight into a store."""

import os
from contextlib import closing
from types import SimpleNamespace

from jointlot.execution.chunked_work import Chunk, Plan
from jointlot.jobs.store import Submission


def store_job(store, chunks=1, size=100, key=None, owner=""):
    """Its chunks cannot be compressed, nor run."""
    with closing(Plan(Chunk(1, os.urandom(size)) for _ in range(chunks))) as plan:
        plan.work = SimpleNamespace(context={}, kind="batch", model=SimpleNamespace(name="multi-buyer"))
        return store.submit(plan, Submission(owner, "json", key))


def is_up(server):
    lines = server.client.get("/metrics", timeout=30).text.splitlines()
    return {"jointlot_job_store_up 1.0": True, "jointlot_job_store_up 0.0": False}[
        next(line for line in lines if line.startswith("jointlot_job_store_up"))
    ]
