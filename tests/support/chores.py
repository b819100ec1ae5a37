"""A stand-in for a work, which a pool's processes can import."""

import os
import pickle
import signal
import time
from pathlib import Path


class Chores:
    def __init__(self):
        self.owner = os.getpid()

    @property
    def pickled(self):
        return pickle.dumps(Chores())

    def echo(self, chunk, seconds=0):
        time.sleep(seconds)
        return chunk, os.getpid()

    def die(self, chunk, tally, times):
        """Its process is killed on the first tries. It fails if it is risked in the pool's owner."""
        assert os.getpid() != self.owner
        with Path(tally).open("ab") as file:
            file.write(b"x")
        if Path(tally).stat().st_size <= times:
            os.kill(os.getpid(), signal.SIGKILL)
        return chunk, os.getpid()

    def fail(self, chunk):
        raise KeyError(chunk)

    def hang(self, _, sign):
        Path(sign).write_text(str(os.getpid()))
        time.sleep(3600)
