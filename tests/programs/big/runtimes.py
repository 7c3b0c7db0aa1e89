"""Language runtimes, with many threads and a busy garbage collector."""

from pathlib import Path

from launch import require
from support import find, unprivileged

HERE = Path(__file__).resolve().parent


def java(launcher, _scratch):
    for collector in ("G1", "Parallel", "Z"):
        options = [f"-XX:+Use{collector}GC", "-Xmx128m", "-XX:-UsePerfData"]
        output = launcher.run(find("java"), *options, HERE / "Threads.java").output
        require(output == b"ok\n", f"wrong results with the {collector} collector")


def node(launcher, _scratch):
    output = launcher.run(find("node"), HERE / "workers.js").output
    require(output == b"ok\n", "wrong results")


def chromium(launcher, scratch):
    """With its sandbox on, whose seccomp filter kills a process for an unusual system call."""
    page = scratch / "page.html"
    page.write_bytes((HERE / "page.html").read_bytes())
    with unprivileged(launcher, scratch).start(
        find("chromium"), "--headless", f"--user-data-dir={scratch}/data", "--enable-logging=stderr",
        "--disable-background-networking", "--disable-component-update", "--no-proxy-server",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--dump-dom", f"--screenshot={scratch}/page.png", page.as_uri(),
        HOME=scratch, DBUS_SESSION_BUS_ADDRESS="disabled:", DBUS_SYSTEM_BUS_ADDRESS="disabled:",
    ) as browser:
        errors = open(browser.directory / "stderr", "rb")
    with errors:
        said = errors.read()
    # The browser outlives a helper process that crashes, and starts another.
    for sign in (b"seccomp-bpf failure", b"exited unexpectedly", b"Received signal"):
        require(sign not in said, f"a process crashed: {said.decode(errors='replace')[-2000:]}")
    require(b"<title>sum 19999900000, 200 boxes</title>" in browser.output, "the script went wrong")
    require((scratch / "page.png").read_bytes().startswith(b"\x89PNG"), "there is no screenshot")
