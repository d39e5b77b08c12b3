"""The docs, held to the code."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.image
import pytest
from workspace import REPOSITORY

import ssr_core


@pytest.mark.slow
def test_the_tutorial_runs_as_written(tmp_path):
    text = (REPOSITORY / "docs/tutorial.md").read_text()
    script, promised = ["set -e"], []
    for name, kind, block in re.findall(r"(?s)(?:as `(\S+)`:\n\n)?```(\w+)\n(.*?)```", text):
        if kind == "text":
            promised.append(block)
        else:
            script.append(f"cat > {name} <<'END'\n{block}END" if name else block)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-c", "\n".join(script)],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert len(promised) == 2
    assert all(lines in done.stdout for lines in promised)
    results = tmp_path / "builders/results/builders"
    red, _, blue, _ = matplotlib.image.imread(results / "figures/phase.png").T
    assert min((red > blue + 0.2).mean(), (blue > red + 0.2).mean()) > 0.02
    cells = ssr_core.read_table(results / "tables/by_size.parquet").query("invader == 'X'")
    assert cells["favoured"].iloc[[0, -1]].tolist() == ["X", "Y"]
    assert ((cells["theory_probability"] / cells["probability"] - 1).abs() < 0.1).all()


@pytest.mark.parametrize(
    "page",
    sorted([*REPOSITORY.glob("docs/*.md"), REPOSITORY / "README.md"]),
    ids=lambda page: page.name,
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_public_name_is_listed():
    text = (REPOSITORY / "docs/api.md").read_text()
    assert [name for name in ssr_core.__all__ if not re.search(rf"`{name}[`(]", text)] == []


def test_imports_point_up_the_list():
    text = (REPOSITORY / "docs/architecture.md").read_text().partition("## Kernels")[0]
    rows = re.findall(r"(?m)^\| (`.*?) \|", text)
    levels = {name: i for i, row in enumerate(rows) for name in re.findall(r"`(\w+)", row)}
    package = REPOSITORY / "ssr_core"
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        own = path.relative_to(package).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    if used := re.match(r"ssr_core\.(\w+)", prefix + alias.name):
                        assert levels[used[1]] <= levels[own], (path, used[0])
