"""A server whose batch cannot end until the test allows it, so that a slow browser still finds the job running."""

import sys
import time
from pathlib import Path

from jointlot.analyses.batch.work import Batch
from jointlot.core.deadline import checkpoint
from tests.support.processes import Server


def server_holding(item, until, **settings):
    """Return a server that holds up the chunk with this item's id until the file `until` exists."""
    # The patch applies only to the server's own process, so it must start no others.
    return Server(launcher=[sys.executable, "-m", __spec__.name, item, str(until)], processes=0, **settings)


def _hold(item, until):
    run = Batch.run

    def held(self, payload):
        while item.encode() in payload and not until.exists():
            checkpoint()
            time.sleep(0.01)
        return run(self, payload)

    Batch.run = held


if __name__ == "__main__":
    from jointlot.cli.main import main

    _hold(item=sys.argv.pop(1), until=Path(sys.argv.pop(1)))
    sys.exit(main())
