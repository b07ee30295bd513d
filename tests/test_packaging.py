"""The project as it is installed, and the direction of its imports."""

import ast
import os
import re
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import cobaya_hodsim

ROOT = Path(__file__).parents[1]
FOLDERS = (
    *("model", "tables", "emulator", "simulations", "observations", "theories", "likelihoods", "samplers"),
    *("analysis", "figures", "mocks", "report", "cli"),
)


def test_every_export_exists():
    assert all(hasattr(cobaya_hodsim, name) for name in cobaya_hodsim.__all__)


def imports():
    """Each module, as a tuple of names, with those that it imports."""
    found = {}
    for path in (ROOT / "cobaya_hodsim").glob("*/**/*.py"):
        module = path.relative_to(ROOT).with_suffix("").parts
        found[module] = {
            (*module[: -node.level], *filter(None, (node.module or "").split(".")))
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.ImportFrom)
        }
    return found


def test_imports_point_one_way():
    graph = imports()
    TopologicalSorter(graph).prepare()  # raises on a circle
    for module, others in graph.items():
        place = FOLDERS.index(module[1])
        for other in others:
            assert other[0] != "cobaya" or place >= FOLDERS.index("theories"), f"{module} imports Cobaya"
            if other[0] == "cobaya_hodsim" and other[1] in FOLDERS:
                assert FOLDERS.index(other[1]) <= place, f"{module} imports {other}"
                assert other[1] == module[1] or not other[-1].startswith("_"), (
                    f"{other} is private to its folder"
                )


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_main_job_starts_from_an_installed_copy(tmp_path):
    """pip builds a wheel from a git URL, so this covers both ways to install."""

    def call(*command, cwd, **options):
        result = subprocess.run(command, cwd=cwd, capture_output=True, text=True, **options)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    source, site, work = tmp_path / "source", tmp_path / "site", tmp_path / "work"
    for folder in "cobaya_hodsim", "data", "yaml":
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in "setup.cfg", "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(ROOT / name, source)
    for command in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "test"],
    ):
        call("git", *command, cwd=source)
    offline = "--no-deps", "--no-index", "--no-build-isolation"
    call(
        sys.executable,
        "-m",
        "pip",
        "install",
        *offline,
        "--target",
        site,
        f"git+{source.as_uri()}",
        cwd=tmp_path,
    )

    def files(folder):
        return {path.relative_to(folder) for path in folder.rglob("*.*") if "__pycache__" not in path.parts}

    assert files(source / "cobaya_hodsim") <= files(site / "cobaya_hodsim")
    assert files(source / "data") == files(site / "cobaya_hodsim/_data")
    environment = os.environ | {"PYTHONPATH": str(site)}
    call(sys.executable, site / "bin/hodsim", "init", work, cwd=tmp_path, env=environment)
    assert files(work / "yaml") == files(source / "yaml")

    # As on a cluster: nothing can be written beside the package, even by root, and the home folder stays empty.
    for cache in list(site.rglob("__pycache__")):
        shutil.rmtree(cache)
        cache.touch()
    for folder in (home := tmp_path / "home"), tmp_path / "tmp":
        folder.mkdir()
    environment |= {"HOME": str(home), "TMPDIR": str(tmp_path / "tmp"), "NUMBA_CACHE_DIR": ""}
    log = call(
        sys.executable, "-m", "cobaya", "run", "yaml/global_colour.yaml", "--test", cwd=work, env=environment
    )
    assert not list(home.iterdir()) and list((tmp_path / "tmp").rglob("*.nbi"))
    assert str(site / "cobaya_hodsim/_data/global_colour.covmat") in log


def test_the_python_page_runs():
    blocks = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(encoding="utf-8"), re.DOTALL
    )
    names = {}
    exec("\n".join(blocks), names)
    assert names["prediction"].valid(names["red"])


def test_links_in_the_docs_lead_somewhere():
    for page in ROOT / "README.md", *(ROOT / "docs").glob("*.md"):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
