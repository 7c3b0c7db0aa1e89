"""memcached on loopback, under pipelined requests whose answers are all checked."""

from __future__ import annotations

import os
import re
import socket
import time
from concurrent.futures import ThreadPoolExecutor

from launch import Failure, Launcher, Process, require

KEYS_IN_BATCH = 100
REQUESTS_IN_BATCH = 3 * KEYS_IN_BATCH
TIMEOUT = 60


def await_port(server: Process) -> int:
    announcement = server.directory / "port"
    deadline = time.monotonic() + TIMEOUT
    while not announcement.exists():
        require(server.popen.poll() is None, "memcached ended at its start")
        require(time.monotonic() < deadline, "memcached did not start to listen")
        time.sleep(0.005)
    return int(re.findall(r"TCP INET: (\d+)", announcement.read_text())[0])


def converse(port: int, requests: bytes, expected: bytes, times: int = 1) -> None:
    try:
        with socket.create_connection(("127.0.0.1", port), TIMEOUT) as connection:
            with connection.makefile("rb") as answers:
                for _ in range(times):
                    connection.sendall(requests)
                    require(answers.read(len(expected)) == expected, "memcached answered wrongly")
    except OSError as error:
        raise Failure(f"memcached did not answer: {error}") from None


def load(port: int, client: int, batches: int) -> None:
    """Stores and fetches the client's own keys, and raises a counter that all clients share."""
    requests = expected = b""
    for index in range(KEYS_IN_BATCH):
        key = b"key-%d-%d" % (client, index)
        value = b"%d\r\n%s\r\n" % (len(key) * 4, key * 4)
        requests += b"set %s 0 0 %sincr shared 1 noreply\r\nget %s\r\n" % (key, value, key)
        expected += b"STORED\r\nVALUE %s 0 %sEND\r\n" % (key, value)
    converse(port, requests, expected, batches)


def serve(launcher: Launcher, threads: int, batches: int) -> tuple[Process, int]:
    """Returns the ended server, timed over the load only, and the number of requests."""
    clients = 2 * threads
    as_root = ["-u", "root"] if os.geteuid() == 0 else []
    # With port -1 the kernel picks a free one, and memcached writes it to a file.
    command = ["memcached", "-l", "127.0.0.1", "-p", "-1", "-U", "0", "-t", str(threads), *as_root]
    with launcher.start(*command, MEMCACHED_PORT_FILENAME="port") as server:
        port = await_port(server)
        converse(port, b"set shared 0 0 1\r\n0\r\n", b"STORED\r\n")
        started = time.monotonic()
        with ThreadPoolExecutor(clients) as pool:
            list(pool.map(lambda client: load(port, client, batches), range(clients)))
        seconds = time.monotonic() - started
        converse(port, b"incr shared 0\r\n", b"%d\r\n" % (clients * batches * KEYS_IN_BATCH))
        server.popen.terminate()
    server.seconds = seconds
    return server, clients * batches * REQUESTS_IN_BATCH
