#!/usr/bin/env bash
# Snakemake runs this in the project folder once it has created the conda environment.
set -euo pipefail
pip install -r envs/requirements.txt
if [ -f pyproject.toml ]; then pip install --no-deps -e .; fi
