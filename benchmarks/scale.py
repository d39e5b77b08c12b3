"""Time and memory to plan, simulate and aggregate 10,000 and 100,000 cells, through Snakemake."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ssr_core import init

# Its residents have no formulas, so each cell's must be searched for.
OWN_MODEL = """
name: own
runs: 10
sweeps:
  grid:
    model: examples/yields.yaml
    axes:
      supply: {from: 1, to: 3, points: 400}
      uptake: {from: 3, to: 6, points: 250}
"""
CONFIG = """
name: scale
runs: 10
sweeps:
  grid:
    axes:
      p_x: {from: 0, to: 1e-4, points: 100}
      epsilon: {from: 0, to: 0.1, points: %d}
"""


def snakemake(folder: Path, *arguments: str) -> tuple[float, float]:
    """Wall seconds, and the peak megabytes of the largest process."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "snakemake", *arguments]
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit((folder / "log").read_text())
    return time.perf_counter() - began, usage.ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )


def measure(folder: Path, cells: int) -> dict[str, tuple[float, float]]:
    (folder / "scale.yaml").write_text(CONFIG % (cells // 100))
    config = ["--configfile", "scale.yaml"]
    results = {"dry run, nothing stored": snakemake(folder, "-n", *config)}
    results["simulate"] = snakemake(folder, "--until", "simulate_cells", *config)
    results["plan, aggregate and plot"] = snakemake(folder, *config)
    results["dry run, all stored"] = snakemake(folder, "-n", *config)
    shutil.rmtree(folder / "results")
    return results


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        init(folder)
        (folder / "own.yaml").write_text(OWN_MODEL)
        own, _ = snakemake(folder, "-n", "--configfile", "own.yaml")
        paper = min(snakemake(folder, "-n")[0] for _ in range(3))
        small, large = measure(folder, 10_000), measure(folder, 100_000)
    print(f"A dry run of the paper's config takes {paper:.1f} s.")
    print(f"That of 100,000 cells of a user's model takes {own / paper:.1f} times as long.\n")
    print("| Stage | 10,000 cells | 100,000 cells | Growth | Times that dry run |")
    print("|---|--:|--:|--:|--:|")
    for stage, (seconds, _) in large.items():
        sizes = " | ".join("{:.1f} s, {:.0f} MB".format(*size[stage]) for size in (small, large))
        relative = f"{seconds / paper:.1f}" if stage.startswith("dry") else ""
        print(f"| {stage} | {sizes} | {seconds / small[stage][0]:.1f} | {relative} |")


if __name__ == "__main__":
    main()
