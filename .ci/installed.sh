#!/bin/bash
# Outside the checkout, install from a built wheel and from a git URL, and draw figures with each.
set -euo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"${PYTHON:-python3}" -m venv environment
export PATH="$scratch/environment/bin:$PATH" SSR_CACHE_DIR="$scratch/kernels"
pip wheel --quiet --no-deps --wheel-dir wheel "$repository"

for source in wheel/*.whl "git+file://$repository"; do
  pip install --quiet --constraint "$repository/constraints.txt" "$source"
  folder=$(mktemp -d -p .)
  ssr init "$folder"
  (
    cd "$folder"
    snakemake --configfile config/quick.yaml --quiet rules --config runs=20
    snakemake --configfile config/quick.yaml --config runs=20 --report report.html
    snakemake everything --profile slurm --dry-run --quiet
    ssr reduce examples/yields.yaml --seconds 300 | grep -F 'S(z) ='
    for figure in fig2 fig3 fig5; do test -s "results/quick/figures/$figure.png"; done
  )
  pip uninstall --quiet --yes ssr-core
done
