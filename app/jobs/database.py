"""The store's tables, and how an older store is brought up to them."""

from collections.abc import Callable
from typing import Any

import sqlalchemy as sql

from ..core.settings import Settings

_MIGRATION_LOCK = 0x4A4C4F54

metadata = sql.MetaData()

version = sql.Table("store_version", metadata, sql.Column("version", sql.Integer, nullable=False))

jobs = sql.Table(
    "jobs",
    metadata,
    sql.Column("id", sql.String(32), primary_key=True),
    sql.Column("owner", sql.String(64), nullable=False),  # a hash of the API key
    sql.Column("idempotency_key", sql.String(64)),
    sql.Column("fingerprint", sql.String(64), nullable=False),
    sql.Column("kind", sql.String(32), nullable=False),
    sql.Column("model", sql.String(64), nullable=False),
    sql.Column("format", sql.String(8), nullable=False),
    sql.Column("state", sql.String(16), nullable=False, index=True),
    sql.Column("total", sql.BigInteger, nullable=False),
    sql.Column("done", sql.BigInteger, nullable=False, default=0),
    sql.Column("chunks", sql.Integer, nullable=False),
    sql.Column("chunks_done", sql.Integer, nullable=False, default=0),
    sql.Column("bytes", sql.BigInteger, nullable=False),
    sql.Column("created", sql.Double, nullable=False),  # seconds since 1970
    sql.Column("served", sql.Double, nullable=False, default=0),  # when a chunk was last taken, so that jobs take turns
    sql.Column("expires", sql.Double),
    sql.Column("error", sql.Text),
    sql.Column("output", sql.String(32)),  # the lease under which the finished output was written
    sql.Column("output_bytes", sql.BigInteger),
    sql.UniqueConstraint("owner", "idempotency_key"),
)

chunks = sql.Table(
    "chunks",
    metadata,
    sql.Column("job", sql.String(32), primary_key=True),
    sql.Column("number", sql.Integer, primary_key=True),  # one past the job's last stands for rendering its output
    sql.Column("size", sql.Integer, nullable=False),
    sql.Column("finished", sql.Boolean, nullable=False, default=False),
    sql.Column("attempts", sql.Integer, nullable=False, default=0),
    sql.Column("lease", sql.String(32)),
    sql.Column("leased_until", sql.Double, nullable=False, default=0),
    sql.Index("open_chunks", "job", "finished", "number"),
)

blobs = sql.Table(
    "blobs",
    metadata,
    sql.Column("job", sql.String(32), primary_key=True),
    sql.Column("series", sql.String(32), primary_key=True),  # "context", "payload", "result", or a lease for output
    sql.Column("number", sql.Integer, primary_key=True),
    sql.Column("data", sql.LargeBinary, nullable=False),  # zlib
)

MIGRATIONS: list[Callable[[sql.Connection], None]] = []
"""The first takes a store from version 1 to 2, and so on. A new store is made at the latest version."""


class StoreTooNew(Exception):
    """A later release wrote the store."""


def _tune_sqlite(connection: Any, _: object) -> None:
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")  # a job that has had its 202 must outlive a power cut
    connection.execute("PRAGMA journal_size_limit = 67108864")


def engine_for(settings: Settings) -> sql.Engine:
    if settings.database_url:
        url = sql.make_url(settings.database_url)
    else:
        settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        url = sql.URL.create("sqlite", database=str(settings.data_dir / "jobs.sqlite3"))
    if url.get_backend_name() == "sqlite":
        engine = sql.create_engine(url, connect_args={"timeout": 60}, hide_parameters=True)
        sql.event.listen(engine, "connect", _tune_sqlite)
        return engine
    if url.drivername in ("postgres", "postgresql"):
        url = url.set(drivername="postgresql+psycopg")
    return sql.create_engine(url, connect_args={"connect_timeout": 5}, pool_pre_ping=True, hide_parameters=True)


def migrate(engine: sql.Engine) -> None:
    """In one transaction, and one process at a time."""
    latest = 1 + len(MIGRATIONS)
    with engine.begin() as connection:
        if engine.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(sql.select(sql.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        if not sql.inspect(connection).has_table(version.name):
            metadata.create_all(connection, checkfirst=False)
            connection.execute(version.insert().values(version=latest))
        found = connection.execute(sql.select(version.c.version)).scalar_one()
        if found > latest:
            raise StoreTooNew(
                f"The job store has format {found}, and this release reads up to {latest}: upgrade Jointlot"
            )
        for step in MIGRATIONS[found - 1 :]:
            step(connection)
        connection.execute(version.update().values(version=latest))
