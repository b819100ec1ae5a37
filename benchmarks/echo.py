"""The baseline for HTTP: a bare FastAPI route that validates a model's body and echoes it, with one thread hop."""

import sys

import uvicorn
from fastapi import FastAPI
from starlette.concurrency import run_in_threadpool

from jointlot.models.registry import MODELS


def _add_echo(app, model):
    kind = model.request.kind

    @app.post(f"/v1/{model.name}/solve")
    async def echo(body: kind) -> kind:
        return await run_in_threadpool(lambda: body)


if __name__ == "__main__":
    bare = FastAPI()
    bare.get("/readyz")(lambda: "ok")
    for each in MODELS.values():
        _add_echo(bare, each)
    uvicorn.run(bare, port=int(sys.argv[-1]), access_log=False)
