"""MariaDB on a socket of its own, under sysbench's transactions. Only the server is shimmed."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import time
from pathlib import Path

from launch import Launcher, Process, Unavailable, require

SERVER = shutil.which("mariadbd") or "/usr/sbin/mariadbd"
ROWS = 2000
TIMEOUT = 120


def client(*command: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT, check=False)
    return "" if done.returncode else done.stdout


def cpu_seconds_of(server: Process) -> float:
    fields = Path(f"/proc/{server.popen.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def serve(launcher: Launcher, threads: int, size: float) -> tuple[Process, int]:
    """Returns the ended server, with its time and CPU time over the load only."""
    for needed in ("mariadb", "sysbench"):
        if not shutil.which(needed):
            raise Unavailable(f"{needed} is not installed")
    transactions = int(400 * size) + 1
    # The server takes a relative data directory to be under /usr, so a shell fills in the path.
    with launcher.start(
        "sh", "-c", 'exec "$@" --datadir="$PWD" --tmpdir="$PWD" --socket="$PWD/socket"', "sh",
        SERVER, "--no-defaults", "--skip-networking", "--skip-grant-tables",
        "--innodb-log-file-size=16M", "--innodb-flush-log-at-trx-commit=0",
        *(["--user=root"] if os.geteuid() == 0 else []),
    ) as server:
        socket = server.directory / "socket"
        ask = ["mariadb", "--no-defaults", f"--socket={socket}", "-N", "-e"]
        deadline = time.monotonic() + TIMEOUT
        while not (socket.exists() and client(*ask, "SELECT 1")):
            require(server.popen.poll() is None, "MariaDB ended at its start")
            require(time.monotonic() < deadline, "MariaDB did not start to listen")
            time.sleep(0.02)
        client(*ask, "CREATE DATABASE sbtest")
        sysbench = ["sysbench", "oltp_read_write", f"--mysql-socket={socket}", "--rand-seed=1",
                    "--rand-type=uniform", f"--table-size={ROWS}"]
        require(client(*sysbench, "prepare"), "the table was not made")
        cpu_seconds = cpu_seconds_of(server)
        said = client(*sysbench, f"--threads={threads}", "--time=0", f"--events={transactions}", "run")
        cpu_seconds = cpu_seconds_of(server) - cpu_seconds
        require(re.search(rf"transactions: +{transactions} ", said), "transactions were lost")
        # Each transaction deletes a row and puts it back.
        require(client(*ask, "SELECT COUNT(*) FROM sbtest.sbtest1") == f"{ROWS}\n", "rows were lost")
        server.popen.terminate()
    server.seconds = float(re.findall(r"total time: +([\d.]+)s", said)[0])
    server.cpu_seconds = max(cpu_seconds, 1 / os.sysconf("SC_CLK_TCK"))
    return server, transactions
