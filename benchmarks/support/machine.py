"""Where the figures were measured."""

from __future__ import annotations

import os
import platform
import re
from importlib import metadata
from pathlib import Path

from benchmarks.support.harness import Setup
from forebear.backends.threads import cores

_PACKAGES = "numpy", "numba", "networkx", "tskit", "treeswift", "duckdb"


def describe(setup: Setup) -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.is_file() else "")
    hardware = f"{model[1] if model else platform.processor()} ({platform.machine()})"
    hardware += f", {cores()} cores"
    if hasattr(os, "sysconf"):
        hardware += f", {os.sysconf('SC_PAGE_SIZE') * os.sysconf('SC_PHYS_PAGES') / 2**30:.0f} GiB"
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in _PACKAGES)
    text = f"Measured on {hardware}, {platform.system()}.\n"
    text += f"Python {platform.python_version()}, {versions}."
    if setup.small:
        text += "\n**Run with `--small`: the times and ratios mean nothing.**"
    return text
