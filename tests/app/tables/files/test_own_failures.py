"""A failure of ours is tried again or answered with 503, and leaves no copy of the caller's file."""

import errno
import io
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import jointlot
from jointlot.api.routers import models
from jointlot.tables.files.sheets import value_process
from jointlot.tables.files.sheets.value_process import ValueProcess
from tests.support.books import sheet, xlsx
from tests.support.processes import JOINTLOT, Server, clean_environment, wait_until
from tests.support.requests import CLASSIC, FUZZY, refused

BATCH = f"/v1/{FUZZY}/batch"
ROWS = [["id", *CLASSIC], *([f"A{row}", *CLASSIC.values()] for row in range(6000))]
BOOK = xlsx(lambda page, _: [page.write_row(number, 0, row) for number, row in enumerate(ROWS)])


def kill_reader_before(monkeypatch, is_due):
    """Kill the process before each line whose number, counted from 0, passes `is_due`. Return the ids killed."""
    killed, numbers, receive = [], iter(range(1000)), ValueProcess._receive

    def receive_after_kill(self):
        if is_due(next(numbers)):
            killed.append(self._process.pid)
            self._process.kill()
            self._process.wait()
        return receive(self)

    monkeypatch.setattr(ValueProcess, "_receive", receive_after_kill)
    return killed


@pytest.mark.parametrize("line", [0, 1, 2, 4])
def test_a_killed_reader_starts_again_and_no_row_is_lost_or_doubled(monkeypatch, line):
    killed = kill_reader_before(monkeypatch, line.__eq__)
    assert sheet(BOOK).rows == ROWS
    assert killed


def test_a_reader_that_is_killed_each_time_gives_503(client, monkeypatch):
    kill_reader_before(monkeypatch, lambda _: True)
    reply = client.post(BATCH, content=BOOK)
    assert (refused(reply, 503, "unavailable")["field"], "retry-after" in reply.headers) == ("request", True)
    with pytest.raises(jointlot.JointlotError) as caught:
        jointlot.batch(FUZZY, io.BytesIO(BOOK))
    assert caught.value.code == "unavailable"


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


def test_so_does_one_that_cannot_be_started(client, monkeypatch):
    monkeypatch.setattr(value_process.subprocess, "Popen", failing(OSError(errno.EAGAIN, "No more processes")))
    assert "No more processes" in refused(client.post(BATCH, content=BOOK), 503)["message"]


@pytest.mark.parametrize("error", [MemoryError(), OSError(errno.EMFILE, "Too many open files")], ids=repr)
def test_so_does_a_lack_of_memory_or_files(client, monkeypatch, error):
    monkeypatch.setattr(models, "plan_batch", failing(error))
    refused(client.post(BATCH, content=b"P\n1"), 503, "unavailable")


def test_the_library_does_not_blame_a_file_for_a_full_disk(monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", failing(OSError(errno.ENOSPC, "No space left on device")))
    with pytest.raises(OSError, match="No space"):
        jointlot.batch(FUZZY, io.BytesIO(b"x" * 2**21))


@pytest.mark.skipif(sys.platform != "linux", reason="it lists processes as Linux does")
def test_a_server_that_is_killed_while_it_reads_leaves_nothing_in_the_temporary_folder(tmp_path):
    folder, stuck_reader = tmp_path / "temporary", tmp_path / "stuck.py"
    folder.mkdir()
    stuck_reader.write_text("import sys, time; open(__file__ + '.began', 'w').close(); time.sleep(600)")
    patch = f"import jointlot.tables.files.sheets.value_process as own; own._PROGRAM = {str(stuck_reader)!r}; "
    environment = clean_environment(data_dir=tmp_path / "data", processes=0) | {"TMPDIR": str(folder)}
    launcher = [sys.executable, "-c", patch + JOINTLOT[-1]]
    with ThreadPoolExecutor(1) as pool, Server(launcher=launcher, options={"env": environment}) as server:
        pool.submit(server.client.post, BATCH, content=BOOK)
        wait_until(Path(f"{stuck_reader}.began").exists)
        server.kill()
    assert [path for path in folder.rglob("*") if path.is_file() and path.read_bytes().startswith(b"PK")] == []
