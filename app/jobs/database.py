"""Defines the job store's tables, opens its database, and migrates an older store."""

from collections.abc import Callable

import sqlalchemy as sql

from ..core.messages import phrase
from ..core.settings import Settings
from .outages import StoreUnusable
from .sqlite_file import SqliteFile

_MIGRATION_LOCK = 0x4A4C4F54  # This identifies our advisory lock in PostgreSQL. The bytes spell JLOT.
_CONNECT_SECONDS = 5

metadata = sql.MetaData()

version = sql.Table("store_version", metadata, sql.Column("version", sql.Integer, nullable=False))

jobs = sql.Table(
    "jobs",
    metadata,
    sql.Column("id", sql.String(32), primary_key=True),
    sql.Column("owner", sql.String(64), nullable=False),  # This is a hash of the API key.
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
    sql.Column("created", sql.Double, nullable=False),  # All times are in seconds since 1970.
    # This is when a worker last took one of the job's chunks. The job that has waited longest goes next.
    sql.Column("served", sql.Double, nullable=False, default=0),
    sql.Column("expires", sql.Double),
    sql.Column("error", sql.Text),
    sql.Column("output", sql.String(32)),  # This is the series of blobs that holds the finished output.
    sql.Column("output_bytes", sql.BigInteger),
    sql.UniqueConstraint("owner", "idempotency_key"),
)

chunks = sql.Table(
    "chunks",
    metadata,
    sql.Column("job", sql.String(32), primary_key=True),
    # A job has one more row here than it has chunks. That last row is the step that renders the output.
    sql.Column("number", sql.Integer, primary_key=True),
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
    # The series is "context", "payload" or "result". For output, it is the token of the lease that wrote it.
    sql.Column("series", sql.String(32), primary_key=True),
    sql.Column("number", sql.Integer, primary_key=True),
    sql.Column("data", sql.LargeBinary, nullable=False),  # It is compressed with zlib.
)

MIGRATIONS: list[Callable[[sql.Connection], None]] = []
"""The first migration takes a store from version 1 to 2, and so on. A new store is made at the latest version.

Keep each statement quick, because postgres.py treats a long wait for the server as an outage.
"""


class StoreTooNew(StoreUnusable):
    """A later release wrote the store."""


def database_for(settings: Settings, connections: int | None = None) -> tuple[sql.Engine, SqliteFile | None]:
    """Return the engine, and its file if the database is SQLite. No connection is opened yet.

    `connections` limits the number of connections to a database server.
    """
    if settings.database_url:
        url = sql.make_url(settings.database_url)
    else:
        url = sql.URL.create("sqlite", database=str(settings.data_dir / "jobs.sqlite3"))
    if url.get_backend_name() == "sqlite":
        file = SqliteFile(url)
        return file.engine, file
    if url.drivername in ("postgres", "postgresql"):
        url = url.set(drivername="postgresql+psycopg")
    engine = sql.create_engine(
        url,
        connect_args={"connect_timeout": _CONNECT_SECONDS},
        pool_pre_ping=True,
        hide_parameters=True,
        **({"pool_size": connections, "max_overflow": 0} if connections else {}),
    )
    if engine.driver == "psycopg":
        from .postgres import Connector  # psycopg is an optional dependency.

        sql.event.listen(engine, "do_connect", Connector().connect)
    return engine, None


def _stored_version(connection: sql.Connection) -> int | None:
    if not sql.inspect(connection).has_table(version.name):
        return None
    return int(connection.execute(sql.select(version.c.version)).scalar_one())


def migrate(engine: sql.Engine) -> None:
    """Create the store or bring it up to date, in one transaction and one process at a time.

    A store that is already up to date is only read, so it opens even on a full disk.
    """
    latest = 1 + len(MIGRATIONS)
    with engine.connect() as connection:
        if _stored_version(connection) == latest:
            return
    with engine.begin() as connection:
        if engine.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(sql.select(sql.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        if (found := _stored_version(connection)) is None:
            metadata.create_all(connection, checkfirst=False)
            connection.execute(version.insert().values(version=latest))
            return
        if found > latest:
            raise StoreTooNew(phrase("store_too_new", found=found, latest=latest))
        for step in MIGRATIONS[found - 1 :]:
            step(connection)
        connection.execute(version.update().values(version=latest))
