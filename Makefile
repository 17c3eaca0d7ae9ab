# Every target does its own set-up, in .venv, with a release build.
PYTHON ?= python3
# For `make bench`: the folder of real data, and words that pick rows, as in ROWS="'ML fit' gof".
DATA ?= ../shared/data
ROWS ?=
# For `make test-oldest`: the versions that pyproject.toml and Cargo.toml claim.
OLDEST_PYTHON ?= python3.11
OLDEST_CARGO ?= cargo +1.89
# For `make test-adapters` and `make bench-adapters`. The newest PyMC and JAX need Python 3.12.
ADAPTERS_PYTHON ?= $(PYTHON)
# For `make wheel`. On Linux, zig links against this glibc; with GLIBC= the machine's own serves.
GLIBC ?= $(if $(filter Linux,$(shell uname)),2.28)

BIN := .venv/bin
QUIETLY := bash .ci/quietly
# Compiling every module of SciPy and the rest takes longer than compiling those that are used.
INSTALL := $(BIN)/pip install --quiet --no-compile
ADAPTERS := .venv/adapters-$(notdir $(ADAPTERS_PYTHON))
# The frameworks are several gigabytes, which uv installs in a quarter of pip's time.
INSTALL_BESIDE := $(BIN)/uv pip install --quiet --python $(ADAPTERS)
SOURCES := Cargo.toml Cargo.lock $(shell find src atlas -name '*.rs')
# maturin and PyO3 find the environment by this variable.
export VIRTUAL_ENV := $(CURDIR)/.venv
unexport CONDA_PREFIX
# Without bytecode, each process that the tests start would compile SciPy again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-adapters test-oldest test-oldest-python test-oldest-rust lint bench bench-adapters docs wheel dist clean

demo: .venv/built
	@$(BIN)/alphastable demo

# cargo's tests have the wheel's profile, so that they reuse its compiled dependencies.
test: .venv/tools .venv/built
	cargo test --release --locked --lib
	$(BIN)/pytest --numprocesses auto --dist worksteal

# The frameworks have an environment of their own, which uses the module that is already built.
test-adapters: $(ADAPTERS)/ready .venv/built
	PYTHONPATH=$(CURDIR)/python $(ADAPTERS)/bin/pytest --numprocesses 2 --dist loadfile tests/autodiff

test-oldest: test-oldest-python test-oldest-rust

# The compiled module is abi3, so the one build serves every Python.
test-oldest-python: .venv/built
	bash .ci/oldest-env $(OLDEST_PYTHON) .venv/oldest
	PYTHONPATH=$(CURDIR)/python .venv/oldest/bin/pytest --numprocesses auto --dist worksteal

test-oldest-rust: .venv/ready
	$(OLDEST_CARGO) check --locked --target-dir target/oldest --features python
	$(OLDEST_CARGO) test --locked --target-dir target/oldest --lib

lint: .venv/tools .venv/built
	cargo fmt --all --check
	cargo clippy --workspace --release --locked --all-targets --features python -- -D warnings
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	bash .ci/lint-workflows

bench: .venv/tools .venv/built
	$(INSTALL) --group bench
	$(BIN)/python benches/speed.py --data $(DATA) $(ROWS)
	$(if $(ROWS),,$(BIN)/python benches/files.py)

# levy-stable-jax pins an old JAX, but runs on the new one.
bench-adapters: $(ADAPTERS)/ready .venv/built
	$(INSTALL_BESIDE) pyro-ppl
	$(INSTALL_BESIDE) --no-deps levy-stable-jax
	PYTHONPATH=$(CURDIR)/python $(ADAPTERS)/bin/python benches/autodiff.py --data $(DATA) $(ROWS)

docs: .venv/tools .venv/built
	$(INSTALL) --group docs
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet docs site
	@echo "The manual is in site/index.html"

# The wheel, tried as the release workflow tries it. maturin finds zig by the Python on the PATH.
wheel: .venv/ready
	rm -rf dist
	$(if $(GLIBC),$(INSTALL) 'maturin[zig]')
	PATH="$(VIRTUAL_ENV)/bin:$$PATH" maturin build --release --locked --out dist \
		$(if $(GLIBC),--zig --compatibility manylinux_$(subst .,_,$(GLIBC)))
	PYTHON=$(PYTHON) bash .ci/try-install dist/*.whl

dist: wheel
	$(BIN)/maturin sdist --out dist
	PYTHON=$(PYTHON) bash .ci/try-install dist/*.tar.gz

clean:
	rm -rf .venv target dist site python/alphastable_rs/*.so

.venv/ready: pyproject.toml
	@$(QUIETLY) "Making .venv with pip and maturin, in under a minute" sh -ec "\
		$(PYTHON) -m venv .venv; \
		$(BIN)/python -m pip install --upgrade 'pip>=25.1'; \
		$(INSTALL) --group build"
	@touch $@

.venv/built: .venv/ready $(SOURCES)
	@$(QUIETLY) "Compiling the Rust core, which takes a few minutes the first time" \
		$(BIN)/maturin develop --release --locked
	@touch $@

.venv/tools: .venv/ready
	$(BIN)/python .ci/requirements.py > .venv/requirements.txt
	$(INSTALL) --requirement .venv/requirements.txt --group test --group lint
	touch $@

# The tests skip where a framework is absent, so one that cannot be imported has to fail here.
$(ADAPTERS)/ready: .venv/ready
	$(INSTALL) uv
	$(ADAPTERS_PYTHON) -m venv --without-pip $(ADAPTERS)
	$(BIN)/python .ci/requirements.py --frameworks > $(ADAPTERS)/requirements.txt
	$(INSTALL_BESIDE) --requirement $(ADAPTERS)/requirements.txt --group test-adapters
	$(ADAPTERS)/bin/python -W ignore -c 'import jax, numpyro, pymc, torch'
	touch $@
