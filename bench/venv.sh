# shellcheck shell=bash
# Source this from the repository's root. It installs the peers from PyPI, unless they are there already,
# holds their libraries to one thread, and sets $python.
python=bench/out/venv/bin/python
if ! cmp -s bench/requirements.txt bench/out/venv/requirements.txt; then
	python3 -m venv bench/out/venv
	"$python" -m pip install --quiet --requirement bench/requirements.txt
	cp bench/requirements.txt bench/out/venv/
fi
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 NUMBA_NUM_THREADS=1
