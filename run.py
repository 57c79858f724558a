#!/usr/bin/env python3
"""Set up a virtual environment in .venv, then run the quick start, the tests or Sphinx.

python3 run.py demo [matrix.mtx]
python3 run.py test [--thorough] [pytest options]
python3 run.py docs
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# Lightning and Catalyst's JAX have no build for a later Python.
VERSION = (ROOT / ".python-version").read_text().strip()


def is_right_version(command: list[str]) -> bool:
    """Ask the interpreter itself, since a version manager's shim may lead nowhere."""
    question = [*command, "-c", "import sys; print(*sys.version_info[:2], sep='.')"]
    if not shutil.which(command[0]):
        return False
    return subprocess.run(question, capture_output=True, text=True).stdout.strip() == VERSION


def make_environment() -> None:
    if VENV.exists():
        if not is_right_version([str(PYTHON)]):
            sys.exit(f"{VENV} does not hold Python {VERSION}; delete it, and run this again.")
        return
    commands = [sys.executable], [f"python{VERSION}"], ["py", f"-{VERSION}"]
    if not (python := next(filter(is_right_version, commands), None)):
        sys.exit(
            f"This is Python {sys.version.split()[0]}, and python{VERSION} was not found; install "
            f"Python {VERSION}, and run this again."
        )
    subprocess.run([*python, "-m", "venv", VENV], check=True)


def install(extras: str) -> None:
    """Install the package, unless this pyproject.toml was installed with these extras before."""
    stamp, project = VENV / f"installed{extras}", (ROOT / "pyproject.toml").read_bytes()
    make_environment()
    if not stamp.exists() or stamp.read_bytes() != project:
        print(f"Installing into {VENV} ...", flush=True)
        subprocess.run([PYTHON, "-m", "pip", "install", "-q", "-e", f"{ROOT}{extras}"], check=True)
        stamp.write_bytes(project)


def main(command: str = "", *arguments: str) -> int | str:
    if command not in ("demo", "test", "docs"):
        return f"Unknown command {command!r}.\n\n{__doc__}"
    if command == "demo":
        install("")
        return subprocess.run([PYTHON, ROOT / "demos/quick_start.py", *arguments]).returncode
    if command == "docs":
        install("[docs]")
        sphinx = [PYTHON, "-m", "sphinx", "-q", "-W", "docs", "build/site", *arguments]
        print(f"Building {ROOT / 'build/site/index.html'} ...", flush=True)
        return subprocess.run(sphinx, cwd=ROOT).returncode
    install("[test]")
    # The tests run in parallel, so the numerical libraries need no threads of their own.
    environment = {"OMP_NUM_THREADS": "1", "OMP_PROC_BIND": "false", **os.environ}
    pytest = [PYTHON, "-m", "pytest", "-q", "-n", "auto", "--dist", "worksteal", *arguments]
    return subprocess.run(pytest, cwd=ROOT, env=environment).returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
