#!/usr/bin/env python3
"""The stacks that are found from outside, against those that the threads find themselves."""

import os
import platform
import shlex
import subprocess
import sys
import unittest
from pathlib import Path

from support import AS_NOBODY, BUILD, IS_ROOT, SOURCE, Case, Scene, is_in_state, wait_for

STACKS = BUILD / "tests" / "attach" / "stacks"
THREADS = 150
COMPILER = shlex.split(os.environ.get("CC", "cc"))

LATECOMER = """
import ctypes, os, sys
ctypes.CDLL(None).prctl(0x59616d61, ctypes.c_long(-1), 0, 0, 0)  # PR_SET_PTRACER_ANY
print("ready", flush=True)
os.read(0, 1)
ctypes.CDLL(sys.argv[1]).wait_inside()
os.execvp("sh", ["sh", "-c", "echo ready; read line"])
"""
LATE_LIBRARY = """
#include <unistd.h>
int wait_inside(void) { char byte; return write(1, "ready\\n", 6) + read(0, &byte, 1); }
"""


def parse(line):
    tid, state, *frames = line.split()
    return tid, state, [(int(frame.split(":")[0], 16), frame.split(":")[1]) for frame in frames]


class Unwinding(Case):
    def compare(self, *flags):
        program = self.scratch / "frames"
        source = Path(__file__).with_name("frames.c")
        self.execute(*COMPILER, *flags, "-D_GNU_SOURCE", "-I", SOURCE, "-pthread", source, "-o", program)
        with Scene(program, THREADS, 1) as scene:
            found = self.execute(STACKS, scene.pid, input="").stdout.splitlines()
        truth = {line.split()[0]: [int(w, 16) for w in line.split()[1:]] for line in scene.lines}
        whole = 0
        for tid, state, frames in map(parse, found):
            if tid not in truth:
                continue
            addresses = [address for address, _ in frames]
            if state == "partial":
                # It may end at the function that blocks, but not go on to a wrong caller.
                self.assertLessEqual(len(frames), 3, tid)
                continue
            whole += 1
            callers = addresses[-len(truth[tid]) :]
            self.assertIn(len(addresses) - len(truth[tid]), (2, 3), tid)
            # An interrupted instruction is given as the byte after its start.
            self.assertLessEqual({a - b for a, b in zip(callers, truth[tid])}, {0, 1}, tid)
        # Frames of unknown size are given up; on aarch64, also callers that are called by pointer.
        self.assertGreater(whole, THREADS * (0.65 if platform.machine() == "x86_64" else 0.2))

    def test_unoptimised(self):
        self.compare("-O0")

    def test_optimised(self):
        self.compare("-O2")

    def test_frame_pointers_and_hardening(self):
        self.compare("-O2", "-fno-omit-frame-pointer", "-fstack-protector-strong", "-fno-plt")

    def test_static_and_stripped_without_a_build_id(self):
        self.compare("-O0", "-static", "-s", "-Wl,--build-id=none")

    def test_after_dlopen_of_a_file_that_is_then_deleted_and_after_exec(self):
        """An ordinary user has no way to the deleted file, and reads it from memory."""
        library = self.scratch / "late.so"
        self.execute(*COMPILER, "-O0", "-shared", "-fPIC", "-xc", "-", "-o", library, input=LATE_LIBRARY)
        self.execute("install", "-m755", STACKS, self.scratch)
        self.scratch.chmod(0o755)
        user = AS_NOBODY if IS_ROOT else []
        python = "/usr/bin/python3" if IS_ROOT else sys.executable
        with Scene(*user, python, "-c", LATECOMER, library) as scene, subprocess.Popen(
            [*user, self.scratch / "stacks", str(scene.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as stacks:

            def go_on():
                print(end="x", file=scene.process.stdin, flush=True)
                scene.read_until_ready()
                wait_for(lambda: is_in_state(scene.pid, "S"))

            def modules():
                _, state, frames = parse(stacks.stdout.readline())
                self.assertEqual(state, "whole")
                return [module for _, module in frames]

            self.assertEqual(modules()[-1], os.path.realpath(python))
            go_on()
            library.unlink()
            print(file=stacks.stdin, flush=True)
            self.assertEqual(modules()[1], str(library))
            go_on()
            print(file=stacks.stdin, flush=True)
            self.assertEqual(modules()[-1], os.path.realpath("/bin/sh"))


if __name__ == "__main__":
    unittest.main()
