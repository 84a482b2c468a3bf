#!/usr/bin/env bash
# Snakemake runs this in the project folder once it has created the conda environment.
set -euo pipefail
pip install --no-deps -r envs/requirements.txt
# A folder from `vvcbench init` has no source of its own: set VVCBENCH to the wheel, checkout or git URL.
pip install --no-deps "${VVCBENCH:-.}"
