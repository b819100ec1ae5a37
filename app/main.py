"""Builds the ASGI application."""

import threading
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi.routing import iter_route_contexts
from starlette.exceptions import HTTPException
from starlette.types import Receive, Scope, Send

from .api.openapi import document, routes
from .api.page import routes as page
from .api.routers import catalogue, health, histories, job_items, jobs, planning
from .api.routers.models import model_router
from .api.routers.no_route import no_route
from .api.serving.lifetime import lifespan
from .api.serving.middleware import RequestMiddleware
from .api.serving.signals import stop_with_supervisor
from .core.logs import configure_logging
from .core.settings import get_settings
from .models.registry import MODELS
from .planning.views.imports import IMPORT_HEADERS


class _Application(FastAPI):
    _documenting = threading.Lock()  # Building the document takes a second, so it happens on worker threads.

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if "app_root_path" in scope:  # We are mounted, and our addresses must not start from the outer application.
            scope = {**scope, "app_root_path": scope["root_path"]}
        await super().__call__(scope, receive, send)

    def openapi(self) -> document.Node:
        with self._documenting:
            cached = self.openapi_schema
            current = super().openapi()
            if current is not cached:
                document.adjust_for_generators(current)
            return current


def create_app() -> FastAPI:
    app = _Application(
        title="Jointlot",
        version=version("jointlot"),
        description=document.INTRODUCTION,
        openapi_tags=document.TAGS,
        openapi_url=None,  # api/openapi/routes.py serves it, along with the older versions.
        lifespan=lifespan,
        redirect_slashes=False,  # FastAPI would trust the Host header, so `no_route` redirects instead.
        separate_input_output_schemas=False,
    )
    for router in (
        planning.plans,
        *map(model_router, MODELS.values()),
        histories.estimates,
        job_items.plans,
        planning.forecasts,
        histories.profiles,
        jobs.router,
        job_items.router,
        catalogue.router,
        health.router,
        routes.router,
        page.router,
    ):
        app.include_router(router)
    app.mount("/static", routes.swagger_files)
    list(iter_route_contexts(app.routes))  # FastAPI would otherwise prepare the routes while the first caller waits.
    app.add_exception_handler(HTTPException, no_route)
    app.add_middleware(RequestMiddleware)
    if origins := get_settings().cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=["GET", "POST", "DELETE"],
            allow_headers=["Authorization", "Content-Encoding", "Idempotency-Key", "X-API-Key", "X-Request-ID"],
            expose_headers=["Content-Disposition", "Location", "Retry-After", "X-Request-ID", *IMPORT_HEADERS],
        )
    return app


def create_logged_app() -> FastAPI:
    """Set up one of uvicorn's server processes, and return its application."""
    configure_logging(get_settings().log_level)
    stop_with_supervisor()
    return create_app()
