"""What the benchmarks share. bench/venv.sh puts it on the path."""
