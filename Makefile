# The first Python that runs, suits the pins and can make an environment. Set PYTHON to choose.
USABLE := import ensurepip, sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14))
PYTHON ?= $(shell for name in python3.11 python3.12 python3.13 python3.14 python3 python; do \
	$$name -c '$(USABLE)' >/dev/null 2>&1 && echo $$name && break; done)
NO_PYTHON := No Python 3.11 to 3.14 with the venv module was found. Install one (on Debian or \
	Ubuntu: apt install python3 python3-venv), or name yours: make PYTHON=/path/to/python
BIN := .venv/bin
# Files run side by side, each on one core. nbval runs every cell of a notebook, and compares the
# outputs of those tagged nbval-check-output.
PYTEST := OMP_NUM_THREADS=1 LOKY_MAX_CPU_COUNT=1 $(BIN)/pytest --nbval-lax --numprocesses=auto --maxprocesses=4 --dist=loadscope
READY := .venv/ready
# These two need JAX or PyTorch, so their outputs are stored, and each has its own target.
STORED := notebooks/benchmarks.ipynb notebooks/training.ipynb
NOTEBOOKS := $(filter-out $(STORED),$(wildcard notebooks/*.ipynb))

# Notebooks start their kernel as `python`, which must be the environment's.
export PATH := $(CURDIR)/$(BIN):$(PATH)

# A progress bar would end up in the stored outputs and on the pages.
test check-seeds check-numbers check-noise ablation causes records refresh bench training: export TQDM_DISABLE := 1

.PHONY: book test lint lab pdf check-site check-seeds check-numbers check-noise ablation causes records refresh bench training

book: $(READY)  ## Execute every chapter from clean, and write _build/html
	rm -rf _build
	$(BIN)/jupyter-book build . --warningiserror --keep-going

test: $(READY)  ## Run the chapters, the notebooks, the docstring examples and the tests
	$(PYTEST) book $(NOTEBOOKS) pgsvd tests

check-seeds: $(READY)  ## Run the chapters with every seed shifted by SHIFT
	SEED_SHIFT=$(or $(SHIFT),1) PYTHONPATH=$(CURDIR)/book/_tools/shifted $(PYTEST) \
		--nbval-sanitize-with=.ci/any-output.cfg book $(NOTEBOOKS)

check-noise: $(READY)  ## Try artificial noise and statistical CSI on all links, which takes too long for CI
	PGSVD_NOISE_LINKS=all $(PYTEST) --dist=loadgroup tests/designs/test_noise_on_many_links.py \
		tests/designs/test_statistical_csi.py

ablation: $(READY)  ## Leave out each part of the search in turn, and update the table of what that costs
	OMP_NUM_THREADS=1 $(BIN)/python -m tests.ablation

causes: $(READY)  ## Separate the default's lead over PG-GSVD into its causes, and store the rates
	OMP_NUM_THREADS=1 $(BIN)/python book/causes/steps.py

records: $(READY)  ## Search for better precoders on the yardstick, and write its files
	OMP_NUM_THREADS=1 $(BIN)/python book/_tools/find_records.py $(SENT)

lab: $(READY)  ## Open the chapters and notebooks in JupyterLab
	$(BIN)/jupyter lab --ServerApp.root_dir=. $(if $(filter 0,$(shell id -u)),--allow-root) $(LAB_FLAGS) book/index.ipynb

pdf: book  ## Print the book and its supplement to _build/html, link the site to them, and check them
	$(BIN)/python book/_tools/print_pdf.py _build/html
	$(BIN)/python book/_tools/check_pdf.py _build/html

check-site: $(READY)  ## Look for faults in the pages that `make book` wrote, in search and in JupyterLab
	$(BIN)/python book/_tools/check_site.py _build/html
	$(BIN)/python book/_tools/check_search.py _build/html
	$(BIN)/python book/_tools/check_jupyterlab.py

check-numbers: $(READY)  ## Run the first two parts, or the CHAPTERS named, with other numbers
	OMP_NUM_THREADS=1 LOKY_MAX_CPU_COUNT=1 $(BIN)/python book/_tools/try_numbers.py $(CHAPTERS)

lint: $(READY)  ## Check the style, the types, and that imports point down the layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

refresh: $(READY)  ## Store fresh outputs in the chapters
	$(BIN)/python book/_tools/install_cell.py
	$(BIN)/jupyter execute --inplace book/*.ipynb $(NOTEBOOKS)
	$(BIN)/python book/_tools/stored_figures.py
	$(BIN)/python book/_tools/for_jupyterlab.py

bench: $(READY)  ## Measure speed and memory, and store the results in the notebook
	$(BIN)/python -m pip install --quiet -e ".[bench]"
	$(BIN)/jupyter execute --inplace notebooks/benchmarks.ipynb
	$(BIN)/python book/_tools/for_jupyterlab.py

training: $(READY)  ## Install PyTorch, train a precoder, and store the results in the notebook
	$(BIN)/python -m pip install --quiet -e ".[training]"
	$(BIN)/jupyter execute --inplace notebooks/training.ipynb
	$(BIN)/python book/_tools/for_jupyterlab.py

$(BIN)/pip:
	$(or $(PYTHON),$(error $(NO_PYTHON))) -m venv .venv

$(READY): requirements.txt pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet -r requirements.txt -e .
	touch $@
