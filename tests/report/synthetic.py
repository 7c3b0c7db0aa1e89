"""Writes profiles of format version 1 with chosen contents.

usage: synthetic.py LOCKS FILE
"""
import struct
import sys

STRINGS, MODULES, FRAMES, STACKS, OBJECTS, TOTALS, SITES, THREADS, EVENTS = range(1, 10)
MUTEX, RWLOCK, COND, BARRIER, SEM, SPIN = range(6)
WAITER, HOLDER = range(2)
LAYOUTS = {
    STRINGS: "<B", MODULES: "<2I3Q2I32s", FRAMES: "<Q2I", STACKS: "<4I", OBJECTS: "<2I2Q8I",
    TOTALS: "<75Q", SITES: "<3I4B3Q", THREADS: "<2I16s4I2QI2BH64x", EVENTS: "<4B3I2Q",
}
HEADER = struct.Struct("<8s12I4Q80x")
SECTION = struct.Struct("<4IQI76x")
SECOND = 10**9


def bucket(ns):
    power = ns.bit_length() - 1
    return 0 if ns < 64 else min(63, 2 * (power - 6) + 1 + (ns >> (power - 1) & 1))


class Profile:
    layouts, version, cpus = LAYOUTS, 1, 2

    def __init__(self, command=b"server", pid=4000000000, flags=1):
        self.records = {section: [] for section in self.layouts}
        self.dropped = {}
        self.pid, self.flags = pid, flags
        self.command = self.string(command)

    def add(self, section, *fields):
        self.records[section].append(struct.pack(self.layouts[section], *fields))
        return len(self.records[section])

    def string(self, text):
        return [self.add(STRINGS, byte) for byte in text + b"\0"][0]

    def module(self, path):
        return self.add(MODULES, 1, self.string(path), 0, 0, 1 << 40, 1, 0, b"")

    def stack(self, module, *addresses):
        frames = [self.add(FRAMES, address + 1, module, 0) for address in addresses]
        return self.add(STACKS, 1, frames[0], len(frames), 0)

    def lock(self, name, waits, each_ns, waiter=0, holder=0, kind=MUTEX, sampled=0):
        histogram = [waits * (index == bucket(each_ns)) for index in range(64)]
        totals = self.add(TOTALS, waits, waits * each_ns, each_ns, *[0] * 8, *histogram)
        lock = self.add(OBJECTS, 1, kind, 4096, 1, 1, 0, waiter, name and self.string(name) or 0,
                        0, totals, 0, 0)
        for role, stack in (WAITER, waiter), (HOLDER, holder):
            self.add(SITES, 1, lock, stack, role, 0, sampled, 0, waits, waits * each_ns, each_ns)
        self.add(EVENTS, 1, 0, 0, 2, 7, lock, waiter, SECOND, SECOND + each_ns)
        return lock

    def thread(self, name, waiting_for=0):
        self.add(THREADS, 1, 7, name, bool(waiting_for), waiting_for, 0, 1, SECOND, 0, 0, 0, 0, 0)

    def bytes(self, header_tail=b""):
        """`header_tail` is the header from `paused_ns` on, which a file may leave out."""
        header_bytes = HEADER.size + len(header_tail)
        table, body = b"", b""
        start = header_bytes + SECTION.size * len(self.layouts)
        for section, records in self.records.items():
            table += SECTION.pack(section, struct.calcsize(self.layouts[section]), len(records) or 1,
                                  len(records), self.dropped.get(section, 0), start + len(body))
            body += b"".join(records)
        header = HEADER.pack(b"LOCKSHIM", self.version, self.flags, header_bytes, SECTION.size, len(self.layouts),
                             start + len(body), 2, 62, self.pid, 1, self.cpus, self.command,
                             SECOND, 4 * 10**18, 2 * SECOND, 0)
        return header + header_tail + table + body


def of_size(locks, module_path=b"/nowhere/server", addresses=range(4096, 1 << 30, 16)):
    """Each lock has two stacks of its own, eight frames deep."""
    profile = Profile()
    module = profile.module(module_path)
    for index in range(locks):
        waiter, holder = (
            profile.stack(module, *(addresses[(2 * index + role) // 2**level % len(addresses)]
                                    for level in range(8))) for role in (WAITER, HOLDER))
        lock = profile.lock(b"" if index % 2 else b"lock %d" % index, 1 + index % 97,
                            10**6 + 1000 * index, waiter, holder, kind=index % 6)
    profile.thread(b"worker", waiting_for=lock)
    return profile


if __name__ == "__main__":
    with open(sys.argv[2], "wb") as file:
        file.write(of_size(int(sys.argv[1])).bytes())
