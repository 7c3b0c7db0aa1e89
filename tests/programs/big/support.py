"""Finding the big programs, and running them as an ordinary user."""

import json
import os
import shutil
import subprocess
import time
from dataclasses import replace

from contenders import BUILD
from launch import WITNESS, Unavailable, require

AS_NOBODY = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]


def find(name, *directories):
    path = shutil.which(name, path=os.pathsep.join([*directories, os.environ["PATH"], "/usr/sbin"]))
    if not path:
        raise Unavailable(f"{name} is missing: run ./quickstart install programs")
    return path


def unprivileged(launcher, scratch):
    """Servers and Chromium's sandbox do not run as root, so root hands them to nobody."""
    if os.geteuid() != 0:
        return launcher
    if subprocess.run([*AS_NOBODY, "test", "-r", WITNESS], timeout=60, check=False).returncode:
        raise Unavailable("the user nobody cannot read the build directory")
    os.chown(scratch, 65534, 65534)
    return replace(launcher, wrapper=["sh", "-c", 'chown 65534 . && exec "$@"', "sh", *AS_NOBODY])


def wait_until(server, what, holds):
    deadline = time.monotonic() + 120
    while not holds():
        require(server.popen.poll() is None, f"the server ended before {what}")
        require(time.monotonic() < deadline, f"two minutes passed before {what}")
        time.sleep(0.1)


def report_of(profile):
    command = [BUILD / "lockshim", "report", "--format=json", profile]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    require(done.returncode == 0, f"the profile cannot be read: {done.stderr}")
    return json.loads(done.stdout)
