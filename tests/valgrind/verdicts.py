"""The table of verdicts, which holds with the shim and without."""

import re

from launch import require
from running import (
    DEFAULTS, GLIBC, LIBRARY, SCENES, SOURCE,
    combinations, need, need_tool, require_algorithms, run, variables,
)  # fmt: skip

TOOLS = ("helgrind", "drd", "memcheck")

CORRECT = "mutexes condvars rwlocks barriers semaphores left-to-glibc observed-calls".split()
# Helgrind and DRD misjudge these on glibc, whose wrappers miss some calls and cancelled waits.
CORRECT_UNDER_SHIM = ["newer-calls", "cancellation"]
RACES = """different-mutexes after-contention after-failed-try two-readers where-a-lock-was
    within-a-phase after-post after-signal after-cancellation""".split()
ESSENTIAL = [*CORRECT, *CORRECT_UNDER_SHIM, "after-contention", "inversion", "use-after-free"]

# scene: (Helgrind, DRD, memcheck)
VERDICTS = {
    **dict.fromkeys(CORRECT + CORRECT_UNDER_SHIM, ("", "", "")),
    **dict.fromkeys(RACES, ("race", "race", "")),
    "inversion": ("order", "", ""),
    "inversion-in-wait": ("order", "", ""),
    "foreign-unlock": ("foreign-unlock", "foreign-unlock", ""),
    "destroy-held": ("destroy-held failed-call", "destroy-held", ""),
    "destroy-held-rwlock": ("destroy-held", "destroy-held", ""),
    "relock": ("failed-call", "relock", ""),
    "use-after-free": (None, None, "invalid-access"),
}

KINDS = {
    "race": r"Possible data race|Conflicting (load|store)",
    "order": r"lock order .* violated",
    "foreign-unlock": r"unlocked lock at .* currently held by|Mutex not locked by calling thread",
    "destroy-held": r"_destroy of a locked|Destroying locked",
    "failed-call": r"call to pthread_\w+ failed",
    "relock": r"Recursive locking not allowed",
    "invalid-access": r"Invalid (read|write)",
    # The faulty scenes end as they are.
    None: r"Exiting thread still holds|Mutex still locked at thread exit",
}
OPTIONS = ["-q", "--error-markers=BEGIN,END"]
LEAK_CHECK = ["--leak-check=full", "--show-leak-kinds=definite,indirect,possible"]


def reports(text):
    return re.findall(r"== BEGIN\n(.*?)== END\n", text, re.S)


def kinds_in(text):
    return {
        next((kind for kind, words in KINDS.items() if re.search(words, report)), "other")
        for report in reports(text)
    } - {None}


def by_scene(errors):
    _, *parts = re.split(r"^scene (\S+)\n", "\n" + errors, flags=re.M)
    return {**dict(zip(parts[::2], parts[1::2])), "start": _}


def judge(expected, errors, kinds=kinds_in):
    texts = by_scene(errors)
    wrong = [
        f"{scene}: {sorted(kinds(texts[scene]))} and not {verdict.split()}\n{texts[scene][:2500]}"
        for scene, verdict in {**expected, "start": "", "exit": ""}.items()
        if kinds(texts[scene]) != set(verdict.split())
    ]
    require(not wrong, "\n".join(wrong))


def build_plugin(directory):
    need("cc")
    source = SOURCE / "examples/ticket_gate.c"
    run(["cc", "-shared", "-fPIC", f"-I{SOURCE}/include", source, "-o", "gate.so"], directory)
    return directory / "gate.so"


def check(tool, settings, everything, directory):
    need_tool(tool)
    expected = {scene: row[TOOLS.index(tool)] for scene, row in VERDICTS.items()}
    if settings is None or "glibc" in settings.values():
        expected.update(dict.fromkeys([*CORRECT_UNDER_SHIM, "after-cancellation"]))
    expected = {scene: verdict for scene, verdict in expected.items() if verdict is not None}
    # Each child costs memcheck a leak check, and Helgrind the shadow of a new profile.
    if not everything and settings and (tool == "memcheck" or "profile" in settings):
        expected = {scene: expected[scene] for scene in expected if scene in ESSENTIAL}

    environment = {} if settings is None else {"LD_PRELOAD": LIBRARY, **variables(settings)}
    if environment.get("LOCKSHIM_MUTEX") == "my-ticket":
        environment["LOCKSHIM_MUTEX"] = build_plugin(directory)
    command = ["valgrind", f"--tool={tool}", *OPTIONS, *(LEAK_CHECK if tool == "memcheck" else [])]
    output, errors = run([*command, SCENES, *expected], directory, **environment)
    require_algorithms(output, settings)
    judge(expected, errors)
    if settings and "log" in settings:
        require("waited" in (directory / "log").read_text(), "the log has no wait")
    if settings and "profile" in settings:
        require(any((directory / "profile").glob("*.lockshim")), "there is no profile")


def plan(everything):
    log = {"log": "log", "log_threshold": "0"}
    waits, full, trace = ({"profile": "profile", "detail": d} for d in ("waits", "full", "trace"))
    extras = [{}, {"wait": "spin"}, log, waits, {"patience": "1ms"}, full, {**log, **trace}]
    mixed = [{"mutex": "my-ticket", "cond": "glibc"}, {"mutex": "glibc", "cond": "fifo"}]
    if everything:
        rows = [*combinations(), *mixed, GLIBC]
        return [None, *({**row, **extra} for row in rows for extra in extras)]
    rows = [{**row, **extras[i % len(extras)]} for i, row in enumerate(combinations())]
    return [None, *rows, *mixed, {**GLIBC, **log, **waits}]


def tests(everything):
    for tool in TOOLS:
        for settings in plan(everything):
            changes = [f"{k}={v}" for k, v in (settings or {}).items() if DEFAULTS.get(k) != v]
            name = "without the shim" if settings is None else " ".join(changes) or "defaults"
            yield f"verdicts {tool} {name}", check, tool, settings, everything
