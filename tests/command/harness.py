"""What the tests of the command and the log share."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

BUILD = Path(os.environ.get("top_builddir", ".")).resolve()
SOURCE = Path(__file__).resolve().parents[2]
LOCKSHIM = BUILD / "lockshim"
LIBRARY = BUILD / ".libs" / "liblockshim.so"
SCENES = BUILD / "tests" / "command" / "scenes"
CLEAN_ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if not name.startswith("LOCKSHIM_") and name != "LD_PRELOAD"
}


def fields(text):
    return dict(word.split("=", 1) for word in text.split() if "=" in word)


class Case(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.scratch = Path(scratch.name).resolve()

    def execute(self, *command, env=None, status=0, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        done = subprocess.run(
            [str(word) for word in command],
            env={**CLEAN_ENVIRONMENT, **(env or {})},
            cwd=self.scratch,
            timeout=120,
            text=True,
            check=False,
            **options,
        )
        self.assertEqual(done.returncode, status, done.stderr)
        return done

    def preloaded(self, *scene, options=None, **settings):
        """Runs a scene under a bare LD_PRELOAD; log="x" stands for LOCKSHIM_LOG=x."""
        env = {f"LOCKSHIM_{name.upper()}": str(value) for name, value in settings.items()}
        done = self.execute(SCENES, *scene, env={**env, "LD_PRELOAD": str(LIBRARY)}, **options or {})
        done.said = fields(done.stdout)
        self.assertNotEqual(done.said["mutex"], "unshimmed")
        return done

    def assert_one_line(self, text, *parts):
        self.assertEqual(len(text.splitlines()), 1, text)
        for part in parts:
            self.assertIn(part, text)
