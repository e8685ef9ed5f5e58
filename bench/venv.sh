# shellcheck shell=bash
# Source this from the repository's root. It installs the peers from PyPI into the user's cache, unless they are there
# already, holds their libraries to one thread, and sets $python.
venv="${XDG_CACHE_HOME:-$HOME/.cache}/acscflow-bench/venv-$(cksum <bench/requirements.txt | cut -d' ' -f1)"
python=$venv/bin/python
if [ ! -e "$venv/complete" ]; then
	python3 -m venv --clear "$venv"
	"$python" -m pip install --quiet --disable-pip-version-check --requirement bench/requirements.txt
	touch "$venv/complete"
fi
export PYTHONPATH=$PWD/bench OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 NUMBA_NUM_THREADS=1
