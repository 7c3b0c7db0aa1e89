"""The shim adds no report to those that real programs draw by themselves."""

import gzip
import os
import re
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

from launch import require
from memcached import await_port, converse, load
from running import LIBRARY, SOURCE, TIMEOUT, need, need_tool, run, started
from verdicts import OPTIONS, TOOLS, kinds_in, reports


def pigz(valgrind, directory, **environment):
    text = (SOURCE / "lib/algorithms.h").read_bytes() * 100
    (directory / "text").write_bytes(text)
    run([*valgrind, "pigz", "-f", "-p", "4", "-b", "32", "text"], directory, **environment)
    require(gzip.decompress((directory / "text.gz").read_bytes()) == text, "pigz garbled its input")


def memcached(valgrind, directory, **environment):
    as_root = ["-u", "root"] if os.geteuid() == 0 else []
    # memcached sets its limit on descriptors, and valgrind accepts only the one that it found.
    valgrind = ["prlimit", "--nofile=256:", *valgrind]
    command = ["memcached", "-l", "127.0.0.1", "-p", "-1", "-U", "0", "-t", "2", "-c", "256"]
    environment["MEMCACHED_PORT_FILENAME"] = "port"
    with started([*valgrind, *command, *as_root], directory, **environment) as server:
        port = await_port(SimpleNamespace(directory=directory, popen=server))
        converse(port, b"set shared 0 0 1\r\n0\r\n", b"STORED\r\n")
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda client: load(port, client, 1), range(2)))
        server.terminate()
        server.communicate(timeout=TIMEOUT)


def is_about_the_shim(report):
    """Whether one of a race's accesses, or an invalid one, is the library's own."""
    heading = r"(?:Locks held:|Conflicting (?:load|store)|Invalid (?:read|write)).*\n"
    frames = re.findall(heading + r"==\d+== +at (.*)", report)
    return any(str(SOURCE) in frame or "liblockshim" in frame for frame in frames)


def compare(program, tool, directory):
    need_tool(tool)
    need(program.__name__)
    valgrind = ["valgrind", f"--tool={tool}", *OPTIONS, "--fullpath-after=", "--log-file=reports"]
    shim = {"LD_PRELOAD": LIBRARY, "LOCKSHIM_LOG": "log", "LOCKSHIM_LOG_THRESHOLD": "0"}
    texts = []
    for name, environment in ("plain", {}), ("shimmed", shim):
        (directory / name).mkdir()
        program(valgrind, directory / name, **environment)
        texts.append((directory / name / "reports").read_text())
    plain, shimmed = texts
    require("waited" in (directory / "shimmed/log").read_text(), "the shim saw no wait")
    # Which of a program's own races show differs from run to run, so the kinds are compared.
    require(kinds_in(shimmed) <= kinds_in(plain), f"new kinds of report:\n{shimmed[:4000]}")
    ours = list(filter(is_about_the_shim, reports(shimmed)))
    require(not ours, "reports on the shim:\n" + "".join(ours[:2]))


def tests(_):
    for program in memcached, pigz:
        for tool in TOOLS:
            yield f"real {program.__name__} {tool}", compare, program, tool
