"""Servers under load. Each listens only on a Unix socket in the scratch directory, or on loopback."""

import glob
import re
import subprocess
from pathlib import Path
from socket import create_server

from launch import require
from support import find, report_of, unprivileged, wait_until

CLIENTS = 8


def ask(*command):
    """Runs a client on plain glibc. Gives its output, or nothing if it failed."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    return done.stdout.strip() if done.returncode == 0 else ""


def mariadb(launcher, scratch):
    rows, transactions = 2000, 3000
    launcher = unprivileged(launcher, scratch)
    socket = scratch / "socket"
    (scratch / "data").mkdir()
    (scratch / "data").chmod(0o777)
    client = [find("mariadb"), "--no-defaults", f"--socket={socket}", "-N", "-e"]
    sysbench = [
        find("sysbench"), "oltp_read_write", f"--mysql-socket={socket}", "--tables=1",
        f"--table-size={rows}",
    ]
    with launcher.start(
        find("mariadbd"), "--no-defaults", f"--datadir={scratch}/data", f"--socket={socket}",
        f"--tmpdir={scratch}", "--skip-networking", "--skip-grant-tables",
        "--innodb-log-file-size=16M", "--innodb-flush-log-at-trx-commit=2",
    ) as server:
        wait_until(server, "it answered", lambda: ask(*client, "SELECT 1"))
        ask(*client, "CREATE DATABASE sbtest")
        launcher.run(*sysbench, "prepare")
        load = launcher.run(
            *sysbench, f"--threads={CLIENTS}", "--time=0", f"--events={transactions}", "run"
        )
        require(re.search(rb"transactions: +%d " % transactions, load.output), "work was lost")
        # Each transaction deletes a row and puts it back.
        require(ask(*client, "SELECT COUNT(*) FROM sbtest.sbtest1") == str(rows), "rows were lost")
        require(ask(*client, "CHECK TABLE sbtest.sbtest1").endswith("OK"), "the table is damaged")
        server.popen.terminate()


def redis(launcher, scratch):
    requests = 60000
    socket = scratch / "socket"
    # The server and its checkers are one file, which goes by the name that it is called by.
    (scratch / "redis-server").symlink_to(find("redis-check-rdb"))
    client = [find("redis-cli"), "-s", socket]
    # Redis spins for its I/O threads at each batch, so on a busy machine batches must be few.
    load = [find("redis-benchmark"), "-s", socket, "-q", "--threads", 2, "-n", requests, "-P", 20]
    with launcher.start(
        scratch / "redis-server", "--port", 0, "--unixsocket", socket, "--dir", scratch,
        "--logfile", "/dev/stderr", "--io-threads", 2, "--io-threads-do-reads", "yes",
        "--appendonly", "yes", "--auto-aof-rewrite-min-size", "256kb",
        "--enable-debug-command", "local",
        MALLOC_CONF="narenas:1,tcache:false",
    ) as server:
        wait_until(server, "it answered", lambda: ask(*client, "PING") == "PONG")
        require("mem_allocator:jemalloc" in ask(*client, "INFO"), "Redis does not use jemalloc")
        launcher.run(*load, "-r", 50000, "-t", "set,sadd")
        # A background thread now frees while the main one allocates and forks.
        ask(*client, "FLUSHALL", "ASYNC")
        launcher.run(*load, "INCR", "counter")
        wait_until(server, "a rewrite", lambda: "aof_rewrite_in_progress:0" in ask(*client, "INFO"))
        info = ask(*client, "INFO")
        require("aof_rewrites:0" not in info, "Redis never forked")
        require("aof_last_bgrewrite_status:ok" in info, "a forked child failed")
        require(ask(*client, "DEBUG", "LOADAOF") == "OK", "the append-only file does not load")
        require(ask(*client, "GET", "counter") == str(requests), "increments were lost")
        server.popen.terminate()


def postgresql(launcher, scratch):
    transactions = 300
    versions = sorted(glob.glob("/usr/lib/postgresql/*/bin"), reverse=True)
    tools = Path(find("initdb", *versions)).parent
    launcher = unprivileged(launcher, scratch)
    data, address = scratch / "data", ["-h", scratch, "-p", "5432", "-U", "test"]
    client = [tools / "psql", *address, "-XAt", "postgres", "-c"]
    launcher.run(tools / "initdb", "--no-sync", "--auth=trust", "-U", "test", data)
    with launcher.start(
        tools / "postgres", "-D", data, "-k", scratch, "-p", 5432, "-F", "--listen-addresses="
    ) as server:
        wait_until(server, "it answered", lambda: ask(*client, "SELECT 1"))
        launcher.run(tools / "pgbench", *address, "-i", "postgres")
        load = ["-c", CLIENTS, "-j", 4, "-t", transactions]
        launcher.run(tools / "pgbench", *address, *load, "postgres")
        books = "SELECT count(*), sum(delta) - (SELECT sum(abalance) FROM pgbench_accounts)"
        found = ask(*client, f"{books} FROM pgbench_history")
        require(found == f"{CLIENTS * transactions}|0", f"the books do not balance: {found}")
        server.popen.terminate()


def apache(launcher, scratch):
    """Not handed to nobody: its workers are to drop root themselves."""
    requests, page = 4000, "x" * 1000
    scratch.chmod(0o755)
    (scratch / "page").write_text(page)
    with create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    modules = "/usr/lib/apache2/modules"
    (scratch / "apache.conf").write_text(f"""
        LoadModule mpm_event_module {modules}/mod_mpm_event.so
        LoadModule authz_core_module {modules}/mod_authz_core.so
        ServerName localhost
        Listen {address}
        User nobody
        Group nogroup
        DocumentRoot {scratch}
        PidFile pid
        ErrorLog errors
        CustomLog served "%P"
        MaxConnectionsPerChild 1000
    """)
    load = [find("ab"), "-q", "-c", str(CLIENTS), "-n"]
    with launcher.start(find("apache2"), "-d", scratch, "-f", "apache.conf", "-DFOREGROUND") as server:
        wait_until(server, "it answered", lambda: ask(*load, str(CLIENTS), f"http://{address}/page"))
        said = ask(*load, str(requests), f"http://{address}/page")
        require(re.search(rf"HTML transferred: +{requests * len(page)} ", said), f"pages were lost: {said}")
        server.popen.terminate()
    if profile := launcher.contender.setting("profile"):
        report = report_of(profile)
        workers = set(map(int, (scratch / "served").read_text().split()))
        recorded = {process["pid"] for process in report["processes"]}
        require(len(workers) > 1 and workers <= recorded, f"unrecorded workers: {workers - recorded}")
        require(report["complete"] and not report["warnings"], " ".join(report["verdict"] + report["warnings"]))
