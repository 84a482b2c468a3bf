PYTHON ?= python3
VENV := .venv
READY := $(VENV)/.installed
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)

.PHONY: all setup test lint smoke baseline snapshot

all: $(READY)
	$(VENV)/bin/snakemake --cores 8

setup: $(READY)

$(READY): envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "vvcbench needs Python 3.11 or later: make PYTHON=python3.12")'
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet -r envs/requirements.txt
	$(VENV)/bin/pip install --quiet --no-deps -e .
	touch $@

test: $(READY)
	$(VENV)/bin/pytest -n 2

lint: $(READY)
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/snakemake --lint

smoke: $(READY)
	$(VENV)/bin/snakemake all check --cores 8 --configfile config/smoke.yaml

# For maintainers, after a default run: accept its results as the baseline.
baseline:
	mkdir -p results/baseline
	cp results/runs.csv results/claims.csv results/baseline/

# For maintainers: copy the pictures and Markdown of the last runs to where people browse them.
snapshot:
	mkdir -p docs/results
	cp paper_figures/*.png paper_figures/*.md results/claims.md docs/results/
	for file in results/*/*.png results/*/*.md; do \
		test ! -f "$$file" || cp "$$file" "docs/results/$$(echo "$${file#results/}" | tr / -)"; \
	done
