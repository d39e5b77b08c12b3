#!/bin/bash
# Outside the checkout, install ssr from a built wheel with the lowest versions that pyproject.toml
# allows, and draw figures with it. Then install it from a git URL, with the versions that we test.
set -euo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export SSR_CACHE_DIR="$scratch/kernels"
unset SNAKEMAKE_PROFILE

set_up() {
  constraints=$1 source=$2
  folder=$(mktemp -d -p "$scratch")
  "${PYTHON:-python3}" -m venv "$folder/environment"
  export PATH="$folder/environment/bin:$PATH"
  # Most modules are never imported, so compiling them all would only take time.
  pip install --quiet --no-compile --constraint "$constraints" "$source" python-libsbml
  ssr init "$folder/work"
  cd "$folder/work"
  ssr --help >/dev/null
  ssr invade --help >/dev/null
  snakemake everything --profile slurm --dry-run --quiet
  ssr invade --method exact --start quasi_stationary --set R=1 --set p_x=5e-5
}

use() {
  snakemake --configfile config/quick.yaml --quiet all --config runs=20 "sweeps={$small}"
  snakemake --configfile config/quick.yaml --config runs=20 "sweeps={$small}" --report report.html
  ssr reduce examples/yields.yaml --seconds 300 | grep -F 'S(z) ='
  ssr convert public_good model.xml
  ssr simulate model.xml --until 1e5 --lattice 3x3 --invader X --method ode --out paths.parquet
  for figure in fig2 fig3 fig5; do test -s "results/quick/figures/$figure.png"; done
}

small="fig2: {runs: 100}, precise: {runs: 100}, precise_boundary: {runs: 1000}"
for panel in a b c d; do small+=", fig3$panel: {runs: 20, axes: {p_x: {points: 2}, epsilon: {points: 2}}}"; done
grep -oP '"\K[\w-]+(\[\w+\])?>=[\d.]+' "$repository/pyproject.toml" |
  sed -E '/^hatchling/d; s/\[.*\]//; s/>=/==/' >lowest.txt
"$repository/.venv/bin/pip" wheel --quiet --no-deps --wheel-dir wheel "$repository"
(
  set_up "$scratch/lowest.txt" "$scratch"/wheel/*.whl
  use
)
(set_up "$repository/constraints.txt" "git+file://$repository")
