#!/usr/bin/env python3
"""A stripped program: the package that has its symbols, and fetching them."""
import http.server
import os
import shutil
import subprocess
import threading
import unittest
from pathlib import Path

from support import Case, built_with, main, needs, planted


class Stripped(Case):
    def notes(self, **variables):
        screen = self.lockshim("report", env={**os.environ, **variables}).stdout
        return " ".join(screen.split())


class Packages(Stripped):
    def test_dpkg_names_the_package(self):
        shutil.copy(planted("-O2 -s"), "app")
        self.lockshim("profile", "./app")
        Path("info").mkdir()
        Path("info/other.list").write_text(f"{Path.cwd()}/app2\n")
        self.assertIn("Stripped: app. For names, install debug", self.notes(DPKG_ADMINDIR="."))
        Path("info/libshop1.2:amd64.list").write_text(f"/.\n{Path.cwd()}/app\n")
        self.assertIn("`apt install libshop1.2-dbgsym`", self.notes(DPKG_ADMINDIR="."))

    @needs("objcopy")
    def test_the_package_note_names_it(self):
        for name, wanted in ("shop", "`dnf debuginfo-install shop`"), ("a;b", "install debug symbols"):
            text = b'{"type":"rpm","name":"%s"}\0' % name.encode()
            words = b"".join(word.to_bytes(4, "little") for word in (4, len(text), 0xcafe1a7e))
            Path("note").write_bytes(words + b"FDO\0" + text + bytes(-len(text) % 4))
            subprocess.run(["objcopy", "--add-section=.note.package=note", planted("-O2 -s"), "app"],
                           check=True)
            self.lockshim("profile", "./app")
            self.assertIn(wanted, self.notes())


@unittest.skipUnless(built_with("DEBUGINFOD"), "built without libdebuginfod")
@needs("objcopy")
class Fetching(Stripped):
    def setUp(self):
        super().setUp()
        subprocess.run(["objcopy", "-S", planted(), "app"], check=True)
        self.lockshim("profile", "./app")
        self.asked, self.answer = [], None
        test = self

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_GET(self):
                test.asked.append(self.path)
                body = Path(test.answer).read_bytes() if test.answer else b""
                self.send_response(200 if body else 404)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *arguments):
                pass

        self.server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=self.server.serve_forever, args=[0.01], daemon=True).start()
        self.addCleanup(self.stop)
        self.variables = {"DEBUGINFOD_URLS": f"http://127.0.0.1:{self.server.server_port}",
                          "DEBUGINFOD_CACHE_PATH": os.path.abspath("cache"), "no_proxy": "*"}

    def stop(self):
        self.server.shutdown()
        self.server.server_close()

    def test_names_come_from_the_server_and_only_when_it_is_named(self):
        self.answer = planted()
        self.assertIn("sweep (planted.c:", self.notes(**self.variables))
        self.assertRegex(self.asked[0], "^/buildid/[0-9a-f]+/debuginfo$")
        self.asked.clear()
        del self.variables["DEBUGINFOD_URLS"]
        result = self.lockshim("report", env={**os.environ, **self.variables, "LD_DEBUG": "files"})
        self.assertNotIn("libdebuginfod", result.stderr)
        self.assertNotIn("sweep", result.stdout)
        self.assertEqual(self.asked, [])

    def test_a_file_of_another_build_is_not_used(self):
        self.answer = planted("-O0 -g")
        self.assertNotIn("sweep", self.notes(**self.variables))
        self.assertTrue(self.asked)

    def test_a_server_that_lacks_the_file(self):
        self.assertIn("No server in DEBUGINFOD_URLS has them", self.notes(**self.variables))

    def test_a_server_that_is_down(self):
        self.stop()
        self.assertIn("Fetching from DEBUGINFOD_URLS failed", self.notes(**self.variables))


main()
