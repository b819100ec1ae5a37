"""Passwords, permissions and certificates: they work, or the fault is named, and no password is shown."""

import subprocess
from contextlib import closing
from urllib.parse import quote

import pytest
import sqlalchemy as sql
import yaml

from jointlot.core.errors import Refusal
from jointlot.core.settings import Settings, get_settings
from jointlot.jobs.store import Store
from tests.support.processes import ROOT, Redis
from tests.support.stores import store_job

PASSWORD = "zq1/zq2@zq3?zq4#zq5;zq6:%41[zq7]"
ENCODED = quote(PASSWORD, safe="")


def settings_from(monkeypatch, **urls):
    for name, url in ({"database_url": "postgresql://db/jobs"} | urls).items():
        monkeypatch.setenv(f"JOINTLOT_{name.upper()}", url)
    return get_settings.__wrapped__()


MISREAD_BY_KOMBU = ["zq1/zq2", "12/zq2", "zq1?zq2", "12?zq1=zq2", "zq1#zq2", "12;zq2", "zq1@zq2/zq3", "[zq1]", PASSWORD]


@pytest.mark.parametrize(
    ("name", "url"),
    [("broker_url", f"redis://:{password}@host:6379/0") for password in MISREAD_BY_KOMBU]
    + [
        ("database_url", f"postgresql://me:{password}@host/jobs")
        for password in ["zq1@zq2", "zq1@zq2/zq3", "zq1@zq2:zq3", "zq1@zq2?zq3", "@zq1", PASSWORD]
    ]
    + [("database_url", "postgresql://me:zq1/jobs"), ("database_url", "host=db password=zq1")],
)
def test_a_url_that_would_be_misread_is_refused_unquoted(monkeypatch, name, url):
    with pytest.raises(Refusal, match=f"JOINTLOT_{name.upper()}: .* @ as %40, / as %2F") as caught:
        settings_from(monkeypatch, **{name: url})
    assert "zq" not in str(caught.value)


@pytest.mark.parametrize(
    ("name", "url"),
    [
        ("database_url", "postgres://me:a/b?c#d:e@host:5432/jobs?sslmode=require&application_name=a@b"),
        ("database_url", "postgresql+psycopg://me@server:secret@[::1]:5432/jobs@work"),
        ("database_url", "postgresql://me:secret@/jobs?host=/run/a@b:c/"),
        ("database_url", "postgresql:///jobs"),
        ("database_url", "sqlite:////data/a@b/jobs.db"),
        ("broker_url", "redis://me:a@b:c@host:6379/0"),
        ("broker_url", "redis://:a@one/0;redis://:a@[::1]:6380/0"),
        ("broker_url", "rediss://host?ssl_ca_certs=/etc/a@b.pem"),
        ("broker_url", "redis+socket:///run/a@b.sock"),
    ],
)
def test_a_url_that_is_read_as_meant_is_taken(monkeypatch, name, url):
    assert getattr(settings_from(monkeypatch, **{name: url}), name) == url


@pytest.fixture
def url_with(postgres, database):
    """For a user named after the database, who does not own it."""
    postgres.run(f"CREATE USER {database} PASSWORD '{PASSWORD}'")
    return lambda password: f"postgresql://{database}:{password}@127.0.0.1:{postgres.port}/{database}"


@pytest.mark.parametrize(
    ("password", "said"),
    [("zq0", "refused the user or password"), ("", "wants a password"), (ENCODED, "denies its user a permission")],
)
def test_what_the_database_refuses_is_said_and_logged(client, monkeypatch, caplog, url_with, password, said):
    with closing(Store(Settings(database_url=url_with(password)))) as store:
        monkeypatch.setattr(client.app_state["service"], "store", store)
        reply = client.get("/v1/jobs/any")
    assert (reply.status_code, said in reply.text, said in caplog.messages[0]) == (503, True, True)
    assert "zq" not in reply.text + str(caplog.messages)


def test_composes_settings_take_any_password(postgres, database, url_with, monkeypatch):
    postgres.run(f"ALTER DATABASE {database} OWNER TO {database}")
    stated = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]["worker"]["environment"]
    for name, value in stated.items():
        value = value.replace("@postgres/", f"@127.0.0.1:{postgres.port}/")
        value = value.replace("${POSTGRES_PASSWORD:-jointlot}", PASSWORD).replace("/jointlot", f"/{database}")
        monkeypatch.setenv(name, value)
    with closing(Store(Settings())) as store:
        assert store_job(store).state == "queued"


def test_a_database_that_is_full_or_read_only_is_not_called_writable(postgres, database):
    with closing(Store(Settings(database_url=f"postgresql://jointlot@127.0.0.1:{postgres.port}/{database}"))) as store:
        with store.engine.begin() as connection:
            connection.exec_driver_sql(
                "CREATE FUNCTION no_room() RETURNS trigger AS 'BEGIN RAISE disk_full; END' LANGUAGE plpgsql; "
                "CREATE TRIGGER no_room BEFORE INSERT ON blobs FOR EACH ROW WHEN (NEW.number > 0) "
                "EXECUTE FUNCTION no_room()"
            )
        with pytest.raises(sql.exc.OperationalError):
            store_job(store, chunks=2)
        with pytest.raises(sql.exc.SQLAlchemyError, match="disk is full"):
            store.require_writable()
        store_job(store)
        store.require_writable()
        postgres.run(f"ALTER DATABASE {database} SET default_transaction_read_only = on")
        store.engine.dispose()
        with pytest.raises(sql.exc.SQLAlchemyError, match="read-only"):
            store.require_writable()


@pytest.fixture(scope="module")
def secure_redis(cluster_tools, tmp_path_factory):
    """Its certificate is self-signed, for 127.0.0.1."""
    key, certificate = (tmp_path_factory.mktemp("tls") / name for name in ("key.pem", "certificate.pem"))
    signing = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*signing.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    flags = ["--tls-cert-file", certificate, "--tls-key-file", key, "--tls-auth-clients", "no"]
    with Redis(*flags, "--requirepass", PASSWORD, "--user", "guest", "on", ">guest", "+ping", tls=True) as redis:
        yield redis.port, certificate


@pytest.mark.parametrize(
    ("url", "said", "got_password"),
    [
        ("rediss://:{password}@127.0.0.1:{port}/0", "certificate is not trusted", False),
        ("rediss://:{password}@localhost:{port}/0?ssl_ca_certs={authority}", "certificate is not trusted", False),
        ("rediss://:{password}@127.0.0.1:{port}/0?ssl_ca_certs={authority}", "", True),
        ("rediss://:{password}@localhost:{port}/0?ssl_ca_certs={authority}&ssl_check_hostname=false", "", True),
        ("rediss://:{password}@127.0.0.1:{port}/0?ssl_cert_reqs=none", "", True),
        ("rediss://:zq0@127.0.0.1:{port}/0?ssl_ca_certs={authority}", "refused the user or password", True),
        ("rediss://guest:guest@127.0.0.1:{port}/0?ssl_ca_certs={authority}", "denies its user a permission", True),
    ],
)
def test_only_a_trusted_broker_gets_the_password(secure_redis, configure, caplog, url, said, got_password):
    from kombu import pools
    from redis import Redis as Client

    from jointlot.jobs.broker import announce_work, celery_app

    port, authority = secure_redis
    configure(broker_url=url.format(password=ENCODED, port=port, authority=authority))
    with Client("127.0.0.1", port, password=PASSWORD, ssl=True, ssl_ca_certs=str(authority)) as admin:
        admin.config_resetstat()
        celery_app.cache_clear()
        celery_app().conf.broker_transport_options["max_retries"] = 0  # or each failure takes 6 s
        try:
            assert announce_work() == (not said)
        finally:
            celery_app.cache_clear()
            pools.reset()  # which tell no two URLs apart by their TLS options
        assert bool({"cmdstat_auth", "cmdstat_hello"} & set(admin.info("commandstats"))) == got_password
    assert said in str(caplog.messages)
    assert "zq" not in caplog.text
