# Every target does its own set-up, in .venv, with a release build.
PYTHON ?= python3
BIN := .venv/bin
# For `make bench`: the folder of real data, and words that pick rows, as in ROWS="'ML fit' gof".
DATA ?= ../shared/data
ROWS ?=
EXTRAS := plot,sklearn,dask,excel,pandas
SOURCES := Cargo.toml Cargo.lock pyproject.toml $(shell find src -name '*.rs')
# maturin and PyO3 find the environment by this variable.
export VIRTUAL_ENV := $(CURDIR)/.venv
unexport CONDA_PREFIX

.PHONY: demo test lint bench docs dist clean

demo: .venv/built
	$(BIN)/alphastable demo

test: lint
	cargo test --release --locked --lib
	$(BIN)/pytest --numprocesses auto --dist worksteal

lint: .venv/tools
	cargo fmt --check
	cargo clippy --release --locked --all-targets --features python -- -D warnings
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/tools
	$(BIN)/pip install --quiet --group bench
	$(BIN)/python benches/speed.py --data $(DATA) $(ROWS)

docs: .venv/tools
	$(BIN)/python docs/build.py

# The wheel and the sdist, each then installed outside the checkout and made to run the demo.
dist: .venv/ready
	rm -rf dist
	$(BIN)/maturin build --release --locked --out dist
	$(BIN)/maturin sdist --out dist
	PYTHON=$(PYTHON) bash .ci/try-install dist/*.whl dist/*.tar.gz

clean:
	rm -rf .venv target dist python/alphastable_rs/*.so

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --upgrade 'pip>=25.1'
	$(BIN)/pip install --quiet --group build
	touch $@

.venv/built: .venv/ready $(SOURCES)
	$(BIN)/maturin develop --release --locked --quiet
	touch $@

.venv/tools: .venv/ready $(SOURCES)
	$(BIN)/maturin develop --release --locked --quiet --extras $(EXTRAS)
	$(BIN)/pip install --quiet --group test
	touch .venv/built $@
