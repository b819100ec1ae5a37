"""Real servers on loopback, for tests and benchmarks. Each is ended by its own process id."""

import atexit
import contextlib
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx2

ROOT = Path(__file__).parents[2]
JOINTLOT = [sys.executable, "-c", "import sys; from jointlot.cli.main import main; sys.exit(main())"]
# How long a test waits for something that must happen. It only ends a hang, so it leaves room for a very busy machine.
PATIENCE_SECONDS = 240


def copy_sources(target):
    """What the container's build sees."""
    target.mkdir()
    for name in re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, target / name)


def free_port():
    """Return a port that nothing listens on.

    On Linux the port stays reserved, so that a test in another process cannot be given it before our server has
    started, or while that server restarts. A server can still bind it, because both sockets set SO_REUSEADDR.
    """
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    port = holder.getsockname()[1]
    if sys.platform == "linux":
        atexit.register(holder.close)
    else:
        holder.close()
    return port


def wait_until(condition, seconds=PATIENCE_SECONDS, pause=0.05):
    ends = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > ends:
            raise TimeoutError
        time.sleep(pause)
    return found


def clean_environment(**settings):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("JOINTLOT_") or "CACHE" in name}
    return kept | {f"JOINTLOT_{name.upper()}": str(value) for name, value in settings.items()}


class Process:
    def __init__(self, command, settings=None, **options):
        self.command, self.options = command, {"cwd": ROOT, "env": clean_environment(**settings or {})} | options
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "log")
        self.process = None

    def is_ready(self):
        raise NotImplementedError

    def launch(self):
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                self.command, stdout=log, stderr=log, start_new_session=True, **self.options
            )

    def start(self):
        self.launch()
        wait_until(lambda: self.process.poll() is not None or self.is_ready())
        assert self.process.poll() is None, self.log
        return self

    @property
    def log(self):
        return self._log.read_text()

    def members(self):
        """The ids of it and of all that it started, even if it has ended. On Linux."""
        found = []
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with contextlib.suppress(OSError):
                state, _, group = stat.read_text().rpartition(")")[2].split()[:3]
                if int(group) == self.process.pid and state != "Z":
                    found.append(int(stat.parent.name))
        return found

    def kill(self):
        """SIGKILL, to the process and its children."""
        if self.process is None:
            return
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def close(self):
        self.__exit__()

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        self.kill()
        self._folder.cleanup()


class Server(Process):
    def __init__(self, *flags, launcher=JOINTLOT, options=None, **settings):
        self.port, self._data = free_port(), tempfile.TemporaryDirectory()
        self.url = f"http://127.0.0.1:{self.port}"
        self.client = httpx2.Client(base_url=self.url, timeout=300, trust_env=False)
        command = [*launcher, "serve", "--port", str(self.port), *flags]
        super().__init__(command, {"data_dir": self._data.name} | settings, **options or {})

    def is_ready(self):
        with contextlib.suppress(httpx2.TransportError):
            return self.client.get("/readyz").status_code == 200

    def __exit__(self, *_):
        self.client.close()
        super().__exit__()
        self._data.cleanup()


class Worker(Process):
    def __init__(self, launcher=JOINTLOT, *, concurrency=1, options=None, **settings):
        super().__init__([*launcher, "worker", "--concurrency", str(concurrency)], settings, **options or {})

    def is_ready(self):
        return "The worker is ready" in self.log


class Redis(Process):
    def __init__(self, *flags, tls=False):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        ports = ["--port", "0", "--tls-port"] if tls else ["--port"]
        super().__init__(["redis-server", "--bind", "127.0.0.1", *ports, str(self.port), "--save", "", *flags])

    def is_ready(self):
        return "Ready to accept" in self.log


def postgres_folder():
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return found and Path(found).resolve().parent


class Postgres(Process):
    def __init__(self):
        port, self._data = str(free_port()), tempfile.TemporaryDirectory()
        self.port, self.url = int(port), f"postgresql://jointlot@127.0.0.1:{port}/postgres"
        options = {"cwd": self._data.name}
        if os.geteuid() == 0:  # it refuses to run as root
            shutil.chown(self._data.name, "nobody")
            options["user"] = "nobody"
        initdb = [postgres_folder() / "initdb", "-D", "data", "-U", "jointlot", "-A", "trust", "--no-sync"]
        subprocess.run(initdb, check=True, capture_output=True, **options)
        rules = "host all jointlot 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n"
        Path(self._data.name, "data/pg_hba.conf").write_text(rules)
        command = [postgres_folder() / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", ""]
        super().__init__(command, **options)

    def is_ready(self):
        return "ready to accept" in self.log

    def run(self, *statements):
        """As its superuser. Returns the rows of the last."""
        import psycopg

        with psycopg.connect(self.url, autocommit=True) as connection:
            cursors = [connection.execute(statement) for statement in statements]
            return cursors[-1].fetchall() if cursors[-1].description else None

    def stop(self):
        self.process.send_signal(signal.SIGINT)  # its children are not in its process group
        self.process.wait(PATIENCE_SECONDS)

    def __exit__(self, *_):
        self.stop()
        super().__exit__()
        self._data.cleanup()


def has_cluster_tools():
    return bool(shutil.which("redis-server") and postgres_folder())


def job_result(client, accepted, pause=0.05, **options):
    """Wait for the job that a 202 announced, and fetch its result."""
    assert accepted.status_code == 202, accepted.text
    job = f"/v1/jobs/{accepted.json()['id']}"
    wait_until(lambda: client.get(job, **options).json()["state"] not in ("queued", "running"), 900, pause)
    return client.get(f"{job}/result", **options)
