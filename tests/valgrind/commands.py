"""The ways to start a program under valgrind, and the Check suites under memcheck."""

import re

from launch import Unavailable, require
from running import (
    ALGORITHMS, BUILD, GLIBC, LIBRARY, LOCKSHIM, SCENES, SOURCE,
    need, need_tool, require_algorithms, run,
)  # fmt: skip


def only_the_program_writes(prefix, environment, directory):
    need("valgrind")
    run([*prefix, SCENES, "mutexes"], directory, **environment, LOCKSHIM_LOG="log-%p",
        LOCKSHIM_LOG_THRESHOLD="0", LOCKSHIM_PROFILE="profile")  # fmt: skip
    logs = list(directory.glob("log-*"))
    require(len(logs) == 1, f"there is not exactly one log: {logs}")
    profiles = list((directory / "profile").glob("*.lockshim"))
    require(len(profiles) == 1, f"there is not exactly one profile: {profiles}")


def one_warning(directory):
    need("valgrind")
    _, errors = run(["valgrind", "-q", "--tool=none", SCENES], directory, LD_PRELOAD=LIBRARY,
                    LOCKSHIM_MUTEX="nonsense")  # fmt: skip
    require(errors.count("nonsense") == 1, f"not exactly one warning:\n{errors}")


def run_flag(directory):
    need_tool("helgrind")
    command = [LOCKSHIM, "run", "--valgrind=helgrind", "--mutex=mcs", "--", SCENES, "mutexes"]
    output, errors = run(command, directory)
    require_algorithms(output, {"mutex": "mcs"})
    require("Helgrind" in errors and "ERROR SUMMARY: 0 errors" in errors, errors)
    run([LOCKSHIM, "run", "--valgrind=none", "--", "sh", "-c", "exit 7"], directory, status=7)
    run([LOCKSHIM, "run", "--valgrind=none", "--", "./missing"], directory, status=127)


def profile_flag(directory):
    need_tool("drd")
    command = [LOCKSHIM, "profile", "--valgrind=drd", "--", SCENES, "mutexes"]
    output, errors = run(command, directory)
    require_algorithms(output, GLIBC)
    require("drd" in errors and "ERROR SUMMARY: 0 errors" in errors, errors)
    require("count_under_mutex" in errors, f"the report does not name the waiter:\n{errors}")


def refusals(directory):
    _, errors = run([LOCKSHIM, "run", "--valgrind=hellgrind", "--", "true"], directory, status=125)
    require("'hellgrind'" in errors and "helgrind" in errors, errors)
    _, errors = run([LOCKSHIM, "run", "--valgrind=drd", "/bin/true"], directory, 125, PATH=directory)
    require("no valgrind" in errors, errors)


def callgrind(directory):
    """Its list of the functions that ran also shows that waiters queue, and park without a spin."""
    need("valgrind")
    command = [LOCKSHIM, "run", "--valgrind=callgrind", "--mutex=mcs", "--wait=spin", "--", SCENES]
    run([*command, "mutexes", "semaphores"], directory)
    (costs,) = directory.glob("callgrind.out.*")
    functions = set(re.findall(r"fn=\(\d+\) (\w+)", costs.read_text()))
    if "shim_start" not in functions:
        raise Unavailable("the library has no symbols")
    require({"gate_take_word", "park"} <= functions, "no waiter went through the gate")
    require(not {"thread_yield", "thread_is_real_time"} & functions, "a waiter spun")


def contract(words, timeout, directory):
    need("valgrind")
    if not (BUILD / "tests/contract/contract").exists():
        raise Unavailable("Check is not installed")
    wrapper = "valgrind -q --error-exitcode=1 --leak-check=no --read-inline-info=no"
    run([SOURCE / "tests/contract/run.sh", *words], directory, timeout=timeout,
        CONTRACT_WRAPPER=wrapper, top_builddir=BUILD)  # fmt: skip


def tests(everything):
    if everything:
        yield "contract, the whole plan", contract, [], 6 * 3600
    else:
        for primitive in ALGORITHMS:
            yield f"contract {primitive}", contract, ["quick", primitive], 900
    bare = ["valgrind", "--tool=none"], {"LD_PRELOAD": LIBRARY}
    yield "launcher, with LD_PRELOAD", only_the_program_writes, *bare
    yield "launcher, with run", only_the_program_writes, [LOCKSHIM, "run", "--valgrind=none"], {}
    for test in one_warning, run_flag, profile_flag, refusals, callgrind:
        yield f"command {test.__name__}", test
