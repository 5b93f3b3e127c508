"""Read the manual's code blocks, and run a page: `python docs_pages.py PAGE` in an empty folder."""

import re
import shlex
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FENCE = re.compile(r"^(?P<indent> *)```(?P<language>[^\n]*)\n(?P<code>.*?)^(?P=indent)```$", re.M | re.S)
RUN, SHOWN = ("python", "sh"), ("text",)
APART = "pypsa", "flixopt"  # only `make test-frameworks` installs these


@dataclass
class Block:
    language: str
    code: str
    line: int


def blocks(text):
    return [
        Block(
            found["language"].strip(),
            re.sub(f"(?m)^{found['indent']}", "", found["code"]),
            text.count("\n", 0, found.start("code")),
        )
        for found in FENCE.finditer(text)
    ]


def run_page(page):
    namespace = {"__name__": "__main__"}
    for block in blocks(page.read_text(encoding="utf-8")):
        if any(f"import {name}" in block.code and not find_spec(name) for name in APART):
            continue
        if block.language == "python":  # padded, so that a traceback gives the line of the page
            exec(compile("\n" * block.line + block.code, str(page), "exec"), namespace)
        elif block.language == "sh":
            lines = block.code.replace("\\\n", " ").splitlines()
            script = "\n".join(line for line in lines if not checked_in_place_of_running(line))
            subprocess.run(["bash", "-eux", "-o", "pipefail", "-c", script], check=True)
        else:
            assert block.language in SHOWN, f"{page}:{block.line}: mark the block as one of {RUN + SHOWN}"


def checked_in_place_of_running(line):
    """Check a command that installs, or that runs the suite or a benchmark. False for any other."""
    command = re.sub(r"^(\.venv/bin/)?(python3? -m (?=pip |pytest\b))?", "", line.strip())
    for pattern, check in CHECKS.items():
        if re.match(pattern, command):
            check(shlex.split(command, comments=True))
            return True
    return False


def check_make(words):
    subprocess.run(["make", "-n", *words[1:]], cwd=ROOT, check=True)


def check_install(words):
    """test_install.py does install. Here the project and its extras must be the ones named."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for target in (word for word in words[2:] if not word.startswith("-")):
        source, extras = re.fullmatch(r"([^\[]*)(?:\[(.*)\].*)?", target).groups("")
        assert source in (".", project["name"]) or source.startswith("git+"), f"cannot check {target}"
        assert set(filter(None, extras.split(","))) <= set(project["optional-dependencies"]), target


def check_benchmark(words):
    options = {word.split("=")[0] for word in words[3:] if word.startswith("--")}
    unknown = options - set(re.findall(r"--[\w-]+", benchmark_help(words[2])))
    assert not unknown, f"{words[2]} has no option {unknown}"


@cache
def benchmark_help(module):
    command = [sys.executable, "-m", module, "--help"]
    return subprocess.run(
        command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True, timeout=120
    ).stdout


def check_paths(words):
    """The suite runs these files itself."""
    for word in words[1:]:
        if word.startswith(("tests/", "examples/")):
            assert list(ROOT.glob(word.split("::")[0])), f"{word} does not exist"


CHECKS = {
    r"make\b": check_make,
    r"pip install ": check_install,
    r"python3? -m benchmarks\.": check_benchmark,
    r"pytest\b|python3? examples/": check_paths,
}

if __name__ == "__main__":
    run_page(Path(sys.argv[1]))
