"""Finding a PostgreSQL to test against: a given one, a container, or a private server."""

import os
import pwd
import secrets
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
from yarl import URL

from tests.support.broker import _docker_runs, free_port

IMAGE = "postgres:16"


class NoPostgres(Exception):
    pass


@contextmanager
def find_postgres():
    """A URL whose user may create databases."""
    if url := os.environ.get("SPB_TEST_POSTGRES_URL"):
        yield url
    elif _docker_runs():
        from testcontainers.postgres import PostgresContainer

        with PostgresContainer(IMAGE, driver=None) as container:
            yield container.get_connection_url()
    else:
        with private_postgres() as server:
            yield server.url


@contextmanager
def own_database(url):
    name = f"spb_test_{secrets.token_hex(6)}"
    execute(url, f"CREATE DATABASE {name}")
    try:
        yield str(URL(url).with_path(name, keep_query=True))
    finally:
        execute(url, f"DROP DATABASE {name} WITH (FORCE)")


def own_schema(url):
    """The URL of an empty schema, which is much quicker to make than a database."""
    name = f"store_{secrets.token_hex(6)}"
    execute(url, f"CREATE SCHEMA {name}")
    return f"{url}{'&' if '?' in url else '?'}options=-csearch_path%3D{name}"


def execute(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else []


@contextmanager
def private_postgres():
    # Debian keeps the server's programs off PATH.
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = shutil.which("initdb") or (installed and installed[-1])
    if not initdb:
        raise NoPostgres("no PostgreSQL: set SPB_TEST_POSTGRES_URL, run Docker or install it")
    with tempfile.TemporaryDirectory(prefix="spb-postgres-") as folder:
        server = PrivateServer(Path(initdb).resolve().parent, Path(folder))
        try:
            server.start()
            yield server
        finally:
            server.crash()


class PrivateServer:
    """A server with its own files and port, on loopback only."""

    def __init__(self, programs, folder):
        self._programs, self._folder, self._port = programs, folder, free_port()
        self.url = f"postgresql://postgres@127.0.0.1:{self._port}/postgres"
        self._user = {}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            nobody = pwd.getpwnam("nobody")
            self._user = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            os.chown(folder, nobody.pw_uid, nobody.pw_gid)
        self._run("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "-N")

    def start(self):
        options = f"-h 127.0.0.1 -p {self._port} -k {self._folder}"
        self._run("pg_ctl", "start", "--wait", "-l", "log", "-o", options)

    def crash(self):
        """With no checkpoint, so that the next start must recover."""
        if (self._folder / "data" / "postmaster.pid").exists():
            self._run("pg_ctl", "stop", "--wait", "-m", "immediate")

    def _run(self, program, *arguments):
        command = [self._programs / program, "-D", "data", *arguments]
        done = subprocess.run(
            command, cwd=self._folder, capture_output=True, text=True, **self._user
        )
        if done.returncode:
            log = self._folder / "log"
            details = log.read_text()[-2000:] if log.exists() else ""
            raise NoPostgres(f"{program} failed:\n{done.stderr}{details}")
