"""Compiles or loads the solvers at the start, and makes an early request wait for its model's solver."""

import asyncio
import threading
from collections.abc import Callable, Iterable

from ...core.logs import log
from ...core.memory import collect_less_often
from ...core.messages import refusal
from ...models.warmup import WarmUp

_LONGEST_WAIT_SECONDS = 60


class Readiness:
    def __init__(self, warm_up: WarmUp) -> None:
        self._warm_up, self.is_complete = warm_up, False

    def start(self, then: Callable[[], None]) -> None:
        """Prepare the solvers in the background, and call `then` once they are all ready."""

        def prepare() -> None:
            try:
                if not self._warm_up.run():
                    return
            except Exception:
                log.exception("The solvers cannot be compiled, so the service will not become ready")
                return
            collect_less_often()
            self.is_complete = True
            then()

        threading.Thread(target=prepare, name="warm-up", daemon=True).start()

    def close(self) -> None:
        self._warm_up.close()

    async def wait_for(self, solvers: Iterable[str]) -> None:
        """Wait until these solvers are ready, and have them compiled ahead of those that nobody waits for."""
        if self.is_complete:
            return
        try:
            for loaded in [self._warm_up.ask_for(name) for name in solvers]:
                if not loaded.done():
                    await asyncio.wait_for(asyncio.wrap_future(loaded), _LONGEST_WAIT_SECONDS)
        except TimeoutError:
            raise refusal("solver_still_compiling", field="request") from None
