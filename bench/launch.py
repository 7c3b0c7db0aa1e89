"""Runs a program on a contender, and proves from inside the process that it did run on it."""

from __future__ import annotations

import os
import re
import resource
import shlex
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator, Sequence

from contenders import BUILD, Contender

WITNESS = BUILD / "bench/.libs/witness.so"
GLIBC_FILES = ("/libc.so.6", "/libpthread.so.0")


class Failure(Exception):
    """A program failed, gave a wrong result, or did not run on what was asked for."""


class Unavailable(Exception):
    """This machine lacks what a run needs."""


def require(holds: object, problem: str) -> None:
    if not holds:
        raise Failure(problem)


def last_words(*streams: bytes) -> list[str]:
    lines = [line for stream in streams for line in stream[-2000:].splitlines()[-8:]]
    return [re.sub(rb"[^\t -~]", b"?", line).decode() for line in lines]


@dataclass
class Process:
    """All but the first two fields are filled in when the process has ended."""

    popen: subprocess.Popen[bytes]
    directory: Path
    output: bytes = b""
    seconds: float = 0
    # These two count every child that ended meanwhile, so they need runs to be one at a time.
    cpu_seconds: float = 0
    switches: int = 0


@dataclass(frozen=True)
class Launcher:
    contender: Contender
    wrapper: Sequence[str] = ()  # a command that confines the program, then executes it
    preload_before: Sequence[str] = ()
    preload_after: Sequence[str] = ()
    check_bindings: bool = False  # also ask the dynamic linker; this slows the start down
    timeout: float = 120

    def run(self, *command: object) -> Process:
        with self.start(*command) as process:
            return process

    @contextmanager
    def start(self, *command: object, **variables: str) -> Iterator[Process]:
        """Runs the command in a scratch directory. Leaving the block waits for its success."""
        words = [str(word) for word in command]
        with tempfile.TemporaryDirectory(prefix="lockshim-") as name:
            directory = Path(name)
            assignments = [f"{k}={v}" for k, v in {**self._variables(name), **variables}.items()]
            before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
            with open(directory / "stderr", "wb") as errors, subprocess.Popen(
                [*self.wrapper, "env", *assignments, *words],
                cwd=directory,
                env={k: v for k, v in os.environ.items() if not k.startswith("LOCKSHIM_")},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
                start_new_session=True,
            ) as popen:
                process = Process(popen, directory)
                try:
                    yield process
                    self._finish(process)
                    after = resource.getrusage(resource.RUSAGE_CHILDREN)
                    process.seconds = time.monotonic() - started
                    process.cpu_seconds = sum(after[:2]) - sum(before[:2])
                    process.switches = sum(after[-2:]) - sum(before[-2:])
                    self._prove(directory)
                except Failure as failure:
                    said = last_words(process.output, (directory / "stderr").read_bytes())
                    repeat = shlex.join(["env", *assignments, *words])
                    raise Failure("\n  ".join([str(failure), repeat, *said])) from None
                finally:
                    if popen.returncode is None:
                        with suppress(ProcessLookupError):
                            os.killpg(popen.pid, signal.SIGKILL)

    def _variables(self, directory: str) -> dict[str, str]:
        shim = [str(self.contender.library)] if self.contender.library else []
        # Being first, the witness is initialized last: it cannot hide a fault of early start-up.
        preload = [str(WITNESS), *self.preload_before, *shim, *self.preload_after]
        variables = {"LD_PRELOAD": ":".join(preload), "WITNESS_FILE": f"{directory}/witness"}
        if self.check_bindings:
            variables.update(LD_DEBUG="bindings", LD_DEBUG_OUTPUT=f"{directory}/bindings")
        return {**variables, "LC_ALL": "C", **self.contender.settings}

    def _finish(self, process: Process) -> None:
        try:
            process.output = process.popen.communicate(timeout=self.timeout)[0]
        except subprocess.TimeoutExpired as expired:
            process.output = expired.output or b""
            raise Failure(f"still running after {self.timeout:g} s") from None
        require(process.popen.returncode == 0, f"exit status {process.popen.returncode}")

    def _prove(self, directory: Path) -> None:
        contender = self.contender
        require((directory / "witness").exists(), "preloading had no effect")
        errors = (directory / "stderr").read_bytes()
        require(not re.search(rb"(?m)^lockshim:.*LOCKSHIM_", errors), "the shim refused a setting")
        require(b"cannot be preloaded" not in errors, "a library was not preloaded")
        for line in (directory / "witness").read_text().splitlines():
            provider, *algorithms = line.split("\t")
            providers = (str(contender.library),) if contender.library else GLIBC_FILES
            require(provider.endswith(providers), f"pthread_mutex_lock came from {provider}")
            for primitive, found in (each.split("=", 1) for each in algorithms):
                wanted = contender.algorithm(primitive)
                plugged_in = "/" in wanted and found != "glibc"
                require(found == wanted or plugged_in, f"the {primitive} was {found}, not {wanted}")
        if profile := contender.setting("profile"):
            require(any((directory / profile).glob("*.lockshim")), "no profile was written")
        if self.check_bindings and contender.library:
            self._prove_bindings(directory, contender.library)

    @staticmethod
    def _prove_bindings(directory: Path, library: Path) -> None:
        binding = rf"binding file (\S+) \[\d+\] to {re.escape(str(library))} .*`(?:pthread|sem)_"
        callers = {
            caller
            for log in directory.glob("bindings.*")
            for caller in re.findall(binding, log.read_text(errors="replace"))
        }
        require(callers - {str(WITNESS), str(library)}, "the program has no call bound to the shim")
