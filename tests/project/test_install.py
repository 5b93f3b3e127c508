"""The package works once installed, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pytest

import flowcuts
from flowcuts._jit import KERNELS

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = {"flowcuts": "flowcuts", "adapters": "flowcuts/adapters"}  # each folder, and where it installs


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Install:
    """A new environment that holds flowcuts alone, and borrows its dependencies from this one."""

    def __init__(self, folder, requirement):
        self.folder, self.bin = folder, folder / "env" / "bin"
        venv.create(self.bin.parent, symlinks=True)
        pip = (sys.executable, "-m", "pip", "--python", self.bin / "python")
        run(*pip, "install", "--no-deps", "--no-compile", requirement, cwd=folder)
        (self.site,) = self.bin.parent.glob("lib/*/site-packages")
        self.top_level = sorted(path.name.split("-")[0] for path in self.site.iterdir())
        # Python reads no .pth file in a folder added this way, so the editable install stays out of sight.
        borrowed = [path for path in sys.path if path.endswith("site-packages")]
        (self.site / "borrowed.pth").write_text("\n".join(borrowed))
        unset = ("PYTHONPATH", "NUMBA_CACHE_DIR")
        self.environment = {key: value for key, value in os.environ.items() if key not in unset}
        self.environment |= {"HOME": str(folder / "home"), "XDG_CACHE_HOME": str(folder / "home" / "cache")}
        self.environment["PATH"] = os.pathsep.join([str(self.bin), os.environ["PATH"]])

    def run(self, program, *arguments, cwd=None):
        return run(self.bin / program, *arguments, cwd=cwd or self.folder, env=self.environment)

    def copy_kernels(self):
        """As `flowcuts precompile` would leave them, without the wait."""
        flowcuts.precompile()
        for kernel in KERNELS:
            source = Path(kernel.function.__code__.co_filename)
            installed = self.site / source.relative_to(ROOT)
            shutil.copystat(source, installed)  # numba goes by the file's date
            (cache := installed.parent / "__pycache__").mkdir(exist_ok=True)
            for path in Path(kernel.dispatcher.stats.cache_path).glob(f"*{kernel.function.__qualname__}*"):
                shutil.copy(path, cache)

    def kernels(self):
        return {path: path.stat().st_mtime_ns for path in self.folder.rglob("*.nb[ic]")}

    def check_that_everything_runs(self):
        assert self.top_level == ["flowcuts", "flowcuts"]  # the package and its metadata
        self.run("python", "-P", ROOT / "tests" / "project" / "docs_pages.py", ROOT / "README.md")
        self.run("flowcuts", "generate", "--periods", "12", "-o", "plan.mps")
        solved = json.loads(self.run("flowcuts", "solve", "plan.mps", "--json"))
        assert solved["status"] == "optimal"
        output = self.run("python", "-P", ROOT / "tests" / "project" / "installed_use.py", "plan.mps")
        used = json.loads(output.splitlines()[-1])
        assert all(Path(home).is_relative_to(self.site) for home in used["homes"])
        assert all(before < after for before, after in used["bounds"].values())
        assert used["optima"] == pytest.approx(dict.fromkeys(used["optima"], solved["objective"]), rel=1e-4)


@pytest.fixture
def checkout(tmp_path):
    """A copy of the sources, so that building leaves nothing in the real ones."""
    copy = tmp_path / "checkout"
    for folder in PACKAGES:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    return copy


def test_a_wheel_is_complete_and_runs_read_only_and_beside_the_checkout(checkout, tmp_path):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, checkout, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    sources = {
        f"{home}/{path.relative_to(checkout / folder)}"
        for folder, home in PACKAGES.items()
        for path in (checkout / folder).rglob("*")
        if path.is_file()
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == sources

    install = Install(tmp_path, wheel)
    install.copy_kernels()
    kernels = install.kernels()
    run("chmod", "-R", "a-w", install.site)
    try:
        install.check_that_everything_runs()
        assert install.kernels() == kernels, "it uses the cache that it has"
        code = "import flowcuts.adapters.scipy as adapter; print(adapter.__file__)"
        assert Path(install.run("python", "-c", code, cwd=checkout).strip()).is_relative_to(install.site)
        assert "optimal" in install.run("flowcuts", "solve", tmp_path / "plan.mps", cwd=checkout)
    finally:
        run("chmod", "-R", "u+w", install.site)


def test_an_install_from_a_git_url_runs(checkout, tmp_path):
    git = ("git", "-C", checkout, "-c", "user.name=test", "-c", "user.email=test@example.org")
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "--message", "Sources")
    install = Install(tmp_path, f"git+{checkout.as_uri()}")
    install.copy_kernels()
    install.check_that_everything_runs()


@pytest.mark.parametrize(
    ("module", "needs"),
    [
        ("flowcuts", "sys"),
        ("flowcuts.separators", "sys"),
        ("flowcuts.adapters.cli", "sys"),
        ("flowcuts.adapters.highs", "highspy"),
        ("flowcuts.adapters.scipy", "highspy"),
        ("flowcuts.adapters.mip", "highspy, mip"),
        ("flowcuts.adapters.scip", "highspy, pyscipopt"),
        ("flowcuts.adapters.pulp", "highspy, pulp"),
        ("flowcuts.adapters.linopy", "highspy, linopy"),
        ("flowcuts.adapters.pyomo", "highspy, pyomo.environ"),
        ("flowcuts.adapters.cvxpy", "highspy, cvxpy, clarabel"),  # CVXPY requires Clarabel
    ],
)
def test_importing_loads_no_other_solver(module, needs, tmp_path):
    code = (
        f"import sys, {needs}; before = set(sys.modules); import {module}; print(*set(sys.modules) - before)"
    )
    loaded = set(run(sys.executable, "-c", code, cwd=tmp_path).split())
    assert module in loaded
    assert not loaded & {"highspy", "mip", "pyscipopt", "cvxpy", "clarabel"}
