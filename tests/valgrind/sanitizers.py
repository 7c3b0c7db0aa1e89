"""Programs built with ThreadSanitizer and AddressSanitizer, by gcc and by clang."""

import re

from launch import Failure, Unavailable, require
from running import (
    GLIBC, LIBRARY, LOCKSHIM, SOURCE,
    combinations, flags, need, require_algorithms, run,
)  # fmt: skip
from verdicts import CORRECT, RACES, judge

THREAD_VERDICTS = {
    **dict.fromkeys(CORRECT, ""),
    **dict.fromkeys(set(RACES) - {"after-cancellation"}, "data-race"),
    "inversion": "lock-order-inversion",
}


def kinds_in(text):
    found = re.findall(r"(?:WARNING|ERROR): \w+Sanitizer: (data race|[\w-]+)", text)
    return {kind.replace(" ", "-") for kind in found}


def build(compiler, sanitizer, directory, placement=("-fPIE", "-pie")):
    need(compiler)
    sources = sorted((SOURCE / "tests/valgrind").glob("*.c"))
    options = [f"-fsanitize={sanitizer}", "-pthread", "-D_GNU_SOURCE", f"-I{SOURCE}/include"]
    try:
        (directory / "empty.c").write_text("int main(void) { return 0; }\n")
        run([compiler, *options, "empty.c", "-o", "empty"], directory)
        run(["./empty"], directory)
    except Failure as failure:
        raise Unavailable(f"{compiler} -fsanitize={sanitizer} does not work: {failure}") from None
    run([compiler, *options, *placement, *sources, "-o", "scenes"], directory)


def thread(compiler, everything, directory):
    build(compiler, "thread", directory)
    quick = {"TSAN_OPTIONS": "symbolize=0:atexit_sleep_ms=0", "SCENES_SHOW_PRELOAD": 1}

    def play(prefix, settings, **environment):
        command = [*prefix, "./scenes", *THREAD_VERDICTS]
        output, errors = run(command, directory, **quick, **environment)
        require_algorithms(output, settings)
        judge(THREAD_VERDICTS, errors, kinds_in)
        require("tsan" not in output, f"children would inherit the runtime: {output}")
        return re.findall(r"^lockshim: .*", errors, re.M)

    play([], None)
    observed = {"log": "log", "log_threshold": "0", "profile": "profile", "detail": "trace"}
    for settings in [*combinations()[:: 1 if everything else 4], observed]:
        remarks = play([LOCKSHIM, "run", *flags(settings), "--"], settings)
        require(not remarks, f"the shim spoke: {remarks}")

    # clang links the runtime into the program, which puts it ahead of any preloaded library.
    ahead = compiler == "gcc"
    if ahead:  # as with older linkers, the function's address is then that of a stub in the program
        (directory / "stub.c").write_text("void __tsan_init(void); void *stub(void) { return __tsan_init; }")
        build(compiler, "thread", directory, ("-fno-PIE", "-no-pie", "stub.c"))
    remarks = play([], GLIBC if ahead else {}, LD_PRELOAD=LIBRARY)
    require(
        ["ThreadSanitizer" in remark for remark in remarks] == [True] * ahead,
        f"with bare LD_PRELOAD the shim said {remarks}",
    )


def address(compiler, directory):
    build(compiler, "address", directory)
    settings = {"mutex": "mcs", "log": "log", "profile": "profile"}
    options = {"ASAN_OPTIONS": "symbolize=0"}
    expected = {**dict.fromkeys(CORRECT, ""), "use-after-free": "heap-use-after-free"}
    for through in [], ["env"]:
        command = [LOCKSHIM, "run", *flags(settings), "--", *through, "./scenes", *expected]
        output, errors = run(command, directory, **options)
        require_algorithms(output, settings)
        judge(expected, errors, kinds_in)


def tests(everything):
    for compiler in "gcc", "clang":
        yield f"sanitizer thread {compiler}", thread, compiler, everything
        yield f"sanitizer address {compiler}", address, compiler
