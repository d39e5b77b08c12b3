"""Run `snakemake everything`, with any further arguments, and say where its CPU time went.

Only work that is not yet stored is counted, so start with no results.
"""

import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

from ssr_core.paper.selection import declared_figures


def main() -> None:
    command = [str(Path(sys.executable).with_name("snakemake")), "everything", *sys.argv[1:]]
    owners = {
        table: figure
        for figure, (needs, _) in declared_figures().items()
        for table, required in needs.tables.items()
        if required is not None
    }
    seconds: Counter[str] = Counter()
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as snakemake:
        for line in snakemake.stderr or []:
            print(line, end="", file=sys.stderr, flush=True)
            if job := re.search(r"Simulated for (\S+): ([\d.]+) CPU seconds", line):
                seconds[owners.get(job[1], job[1])] += round(float(job[2]))
    if snakemake.returncode:
        sys.exit(snakemake.returncode)
    total = os.times().children_user + os.times().children_system
    overhead = ("Snakemake, start-up, tables and drawing", total - seconds.total())
    print("| Figure | Core-hours | Share |\n|---|--:|--:|")
    for name, own in [*seconds.most_common(), overhead, ("All", total)]:
        print(f"| {name} | {own / 3600:.3f} | {own / total:.1%} |")


if __name__ == "__main__":
    main()
