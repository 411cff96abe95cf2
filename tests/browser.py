"""Load a file in headless Chromium, and ask the laid-out document questions."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    # The page under test allows no scripts, so a second local page looks into it.
    "--allow-file-access-from-files",
]

HOST = """<!DOCTYPE html><meta charset="utf-8"><body>
<script>
function look(frame) {{
  const page = frame.contentDocument;
  const all = selector => [...page.querySelectorAll(selector)];
  const style = element => frame.contentWindow.getComputedStyle(element);
  const overlap = (p, q) =>
    p.left < q.right && q.left < p.right && p.top < q.bottom && q.top < p.bottom;
  const collisions = elements => {{
    const boxes = elements.map(each => {{
      const {{left, right, top, bottom}} = each.getBoundingClientRect();
      return {{left, right, top, bottom, text: each.textContent}};
    }});
    return boxes.flatMap((p, at) =>
      boxes.slice(at + 1).filter(q => overlap(p, q)).map(q => [p.text, q.text]));
  }};
  const clipped = () => all("svg text").filter(text => {{
    const [p, q] = [text.getBoundingClientRect(), text.ownerSVGElement.getBoundingClientRect()];
    return p.left < q.left || p.right > q.right || p.top < q.top || p.bottom > q.bottom;
  }}).map(text => text.textContent);
  document.querySelector("output").textContent = JSON.stringify({question});
}}
</script>
<output></output>
<iframe src="{address}" width="{width}" height="900" style="color-scheme: {scheme}"
        onload="look(this)"></iframe>
"""


def chromium():
    for name in "chromium", "chromium-browser", "google-chrome":
        if found := shutil.which(name):
            return found
    if os.environ.get("FOREBEAR_REQUIRE_ENGINES") == "1":
        pytest.fail("Chromium is not on PATH, and FOREBEAR_REQUIRE_ENGINES=1")
    pytest.skip("Chromium is not on PATH")


def ask(path, question, *, scheme="light", width=1200):
    """The value of a JavaScript expression, which may use the names that HOST defines."""
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        host = Path(folder, "host.html")
        text = HOST.format(question=question, address=path.as_uri(), width=width, scheme=scheme)
        host.write_text(text, encoding="utf-8")
        command = [chromium(), *FLAGS, *as_root, f"--user-data-dir={folder}/profile"]
        command += [f"--blink-settings=preferredColorScheme={int(scheme == 'light')}"]
        done = subprocess.run(
            [*command, "--dump-dom", host.as_uri()],
            capture_output=True,
            encoding="utf-8",
            timeout=180,
        )
    answer = re.search("(?s)<output>(.+)</output>", done.stdout)
    assert answer, done.stderr
    return json.loads(html.unescape(answer[1]))
