import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

PASSWORD = "s3cr@t/Zq?#%41"


@pytest.fixture(scope="session")
def postgresql():
    """A server of the tests' own on a free loopback port: its `url`, its `password`, and `run` for a statement."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL's server (initdb) is not installed")
    psycopg = pytest.importorskip("psycopg")
    user = "nobody" if os.name == "posix" and os.geteuid() == 0 else None  # the server refuses to run as root
    with tempfile.TemporaryDirectory() as name:  # only its owner may enter pytest's folder
        folder, programs = Path(name), Path(found).resolve().parent
        (folder / "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)

        def call(program, *arguments):
            command = [programs / program, "-D", folder / "data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        call("initdb", "-U", "analyst", "-A", "scram-sha-256", "--pwfile=password", "-E", "UTF8", "--locale=C", "-N")
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        options = f"-F -h 127.0.0.1 -p {port} -c unix_socket_directories= -c timezone=Europe/Madrid"
        call("pg_ctl", "-o", options, "-l", "log", "-w", "start")
        url = f"postgresql://analyst@127.0.0.1:{port}/postgres"
        try:
            with psycopg.connect(url, password=PASSWORD, autocommit=True) as connection:
                yield SimpleNamespace(url=url, password=PASSWORD, run=connection.execute)
        finally:
            call("pg_ctl", "-m", "immediate", "-w", "stop")
