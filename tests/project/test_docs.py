"""Every code block of the manual runs, and every link within the project leads somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest

from tests.project.docs_pages import FENCE, ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
LINK = re.compile(r"\]\(([^)\s]+)|^\[[^\]]+\]: +(\S+)|\b(?:src|href)=\"([^\"]+)", re.M)


def run(page, folder):
    """In a process of its own, as a reader would; a solver that crashes then takes only that with it."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return subprocess.run(
        [sys.executable, "-P", ROOT / "tests" / "project" / "docs_pages.py", page],
        cwd=folder,
        env=os.environ | {"PATH": path, "MPLBACKEND": "Agg"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
    )


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ +(.*)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    broken = []
    for found in LINK.finditer(re.sub(r"`[^`\n]*`", "", prose(page))):
        link = found[found.lastindex]
        if re.match(r"[a-z]+:", link):
            continue
        name, _, anchor = unquote(link).partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
            broken.append(link)
    return broken


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_runs(page, tmp_path):
    assert "```" not in prose(page), "a block is not closed"
    done = run(page, tmp_path)
    assert done.returncode == 0, done.stdout[-4000:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_and_pictures_exist(page):
    assert broken_links(page) == []


@pytest.mark.parametrize(
    ("language", "code"),
    [
        ("python", "1 / 0"),
        ("sh", "false\ntrue"),
        ("sh", "make no-such-target"),
        ("sh", 'pip install ".[no-such-extra]"'),
        ("sh", "python -m benchmarks.no_such_module"),
        ("sh", "python examples/no_such_example.py"),
        ("", "unmarked"),
    ],
)
def test_a_broken_block_is_caught(tmp_path, language, code):
    page = tmp_path / "page.md"
    page.write_text(f"```{language}\n{code}\n```\n")
    assert run(page, tmp_path).returncode != 0


def test_blocks_share_their_names_and_their_folder(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "```python\nn = 6\n```\n```sh\necho 7 > m\n```\n```python\nprint(n * int(open('m').read()))\n```\n"
    )
    assert run(page, tmp_path).stdout.split()[-1] == "42"


def test_a_broken_link_is_caught(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# A title\n[a](page.md#a-title) [b](#other) ![c](gone.png) [d](https://example.org)\n")
    assert broken_links(page) == ["#other", "gone.png"]
