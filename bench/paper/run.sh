#!/usr/bin/env bash
# Rerun the experiments of Jas et al. (2017), and draw their figures. See docs/paper.md, or pass --help.
set -euo pipefail
cd "$(dirname "$0")/../.."
. bench/venv.sh
go build -o bench/out/bin/ ./cmd/acscflow ./bench/paper/simulate
exec "$python" bench/paper/experiments.py "$@"
