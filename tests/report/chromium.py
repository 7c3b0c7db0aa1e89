"""Shows a page to a headless browser that can reach no network."""
import os
import subprocess
import tempfile
from pathlib import Path


def dom_of(page):
    with tempfile.TemporaryDirectory() as settings:
        done = subprocess.run(
            ["chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
             "--disable-background-networking", "--disable-component-update", "--disable-sync",
             "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={settings}",
             *(["--no-sandbox"] if os.geteuid() == 0 else []), "--dump-dom", Path(page).resolve().as_uri()],
            capture_output=True, encoding="utf-8", timeout=120, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout
