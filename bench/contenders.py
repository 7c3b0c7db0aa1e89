"""What a program can run on: glibc, the shim with some settings, or another lock library."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("top_builddir", SOURCE / "build")).resolve()
LIBRARY = BUILD / ".libs/liblockshim.so"


@dataclass(frozen=True)
class Algorithm:
    name: str
    order: str


def read_algorithms() -> dict[str, list[Algorithm]]:
    """The rows of lib/algorithms.h for each primitive, the default first."""
    text = (SOURCE / "lib/algorithms.h").read_text().replace("\\\n", " ")
    row = re.compile(r'ROW\(\s*\w+,\s*"([^"]+)",\s*(\w+)')
    return {
        primitive.lower(): [Algorithm(*columns) for columns in row.findall(rows)]
        for primitive, rows in re.findall(r"#define (\w+)_ALGORITHMS\(ROW\)(.*)", text)
    }


ALGORITHMS = read_algorithms()


@dataclass(frozen=True)
class Contender:
    name: str
    library: Path | None = None
    settings: dict[str, str] = field(default_factory=dict)
    # The rest is for the workloads of bench/workload, and means nothing to a real program.
    binary: Path = BUILD / "bench/run-workload"
    kernel: str | None = None
    options: tuple[str, ...] = ()

    def setting(self, name: str) -> str:
        return self.settings.get(f"LOCKSHIM_{name.upper()}", "").strip()

    def algorithm(self, primitive: str) -> str:
        """The algorithm that these settings ask for."""
        if self.setting(primitive):
            return self.setting(primitive).lower()
        if not self.library or self.setting("base").lower() == "glibc":
            return "glibc"
        return ALGORITHMS[primitive][0].name


def shimmed(description: str, name: str | None = None) -> Contender:
    """The shim with settings such as "mutex=mcs patience=1ms" or "LOCKSHIM_CHECK=order,misuse".

    Spaces or commas separate them. "library=PATH" names another build of the shim, and "name=WORD"
    is what to call it.
    """
    settings = {}
    for assignment in re.split(r"[\s,]+(?=[\w-]+=)", description.strip()):
        if not assignment:
            continue
        if not re.match(r"[\w-]+=", assignment):
            raise ValueError(f"'{assignment}' is not a setting such as mutex=mcs")
        key, value = assignment.split("=", 1)
        key = key.lstrip("-").upper().replace("-", "_")
        settings[key if key.startswith("LOCKSHIM_") else f"LOCKSHIM_{key}"] = value
    library = Path(settings.pop("LOCKSHIM_LIBRARY", LIBRARY)).resolve()
    name = settings.pop("LOCKSHIM_NAME", name)
    return Contender(name or description, library, settings)


GLIBC = Contender("glibc")
LOCKSHIM = shimmed("", "lockshim")
GLIBC_ADAPTIVE = Contender("glibc-adaptive", options=("adaptive=1",))
NSYNC = Contender("nsync", binary=BUILD / "bench/run-workload-nsync")
OBSERVERS = [
    shimmed("base=glibc profile=profile detail=waits", "waits"),
    shimmed("base=glibc log=log", "log"),
    shimmed("base=glibc check=deadlock", "deadlock"),
]


def parse_contender(description: str) -> Contender:
    named = {each.name: each for each in (GLIBC, LOCKSHIM, GLIBC_ADAPTIVE, NSYNC, *OBSERVERS)}
    if description in named:
        return named[description]
    if "=" not in description:
        raise ValueError(f"'{description}' is neither {', '.join(named)} nor a list of settings")
    return shimmed(description)
