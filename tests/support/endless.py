"""A stand-in for a search that ends only when it is stopped. `REQUEST` runs into it, and no other does."""

import signal
import sys
import time
from collections import Counter

from jointlot.core.deadline import Stopped
from jointlot.models.registry import MODELS
from solvers.stopping import Stop, is_stopped
from tests.support.requests import CLASSIC, FUZZY

_MARK = 4321.5
REQUEST = {"parameters": CLASSIC | {"P": _MARK}}
LAUNCHER = [sys.executable, "-m", __spec__.name]
BEGAN, ENDED = "The search began", "The search ended"


def install(setattr=setattr, *, has_policy=True):
    """Returns a count of BEGAN and ENDED, which are printed too."""
    kind, seen = type(MODELS[FUZZY]), Counter()
    optimise = kind.optimise

    def say(event):
        seen[event] += 1
        print(event, file=sys.stderr, flush=True)

    def endless(self, request, held):
        if request["parameters"]["P"] != [_MARK]:
            return optimise(self, request, held)
        say(BEGAN)
        while not is_stopped():
            time.sleep(0.005)
        say(ENDED)
        if not has_policy:
            raise Stopped
        with Stop().governing():
            return optimise(self, request, held)

    setattr(kind, "optimise", endless)
    return seen


if __name__ == "__main__":
    from jointlot.cli.main import main

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job inherits it as ignored
    install()
    sys.exit(main())
