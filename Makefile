CARGO := sh scripts/with-hdf5
FEPFLOW := target/release/fepflow
VENV := target/venv
SO := $(if $(filter Darwin,$(shell uname -s)),dylib,so)
# Tests on the public studies run only when FEPFLOW_DATA names their folder, and are reported as ignored otherwise.
REAL_DATA := $(if $(FEPFLOW_DATA),-- --include-ignored)
ifdef FEPFLOW_DATA
override FEPFLOW_DATA := $(abspath $(FEPFLOW_DATA))
export FEPFLOW_DATA
endif

.PHONY: build plugins python demo test test-python lint generated reproduce compare constants bench dist same-bits promises

build:
	$(CARGO) build --release --locked

# The Rust plugins are members of the workspace.
plugins: build
	$(CC) -O2 -Wall -shared -fPIC -Iplugins/sdk/include plugins/winsorise/winsorise.c -o target/release/libwinsorise.$(SO) -lm
	$(CC) -O2 -Wall -shared -fPIC -Iplugins/sdk/include plugins/horseshoe/horseshoe.c -o target/release/libhorseshoe.$(SO) -lm

demo: build
	$(FEPFLOW) demo

test: plugins
	$(CARGO) test --release --locked $(REAL_DATA)

# The Python package, in the tests' environment. It links the HDF5 that the program does, so nothing large is compiled twice.
python: build $(VENV)/ready
	rm -rf target/wheels
	sh scripts/with-hdf5 --maturin $(VENV)/bin/maturin build --release --locked --out target/wheels
	$(VENV)/bin/pip install --quiet --force-reinstall --no-deps target/wheels/*.whl

# Runs the real xarray, anndata, decoupler, Snakemake, Slurm, Chromium and R. `.ci/run` installs the last three.
test-python: plugins python
	$(VENV)/bin/pytest -q tests/python

lint: $(VENV)/ready
	cargo fmt --check
	RUSTDOCFLAGS="-D warnings" $(CARGO) doc --locked --workspace --no-deps
	$(CARGO) clippy --locked --workspace --all-targets -- -D warnings
	$(VENV)/bin/ruff check scripts tests bindings examples
	$(VENV)/bin/ruff format --check scripts tests bindings examples
	$(VENV)/bin/mypy scripts bindings/python/fepflow
	Rscript -e 'found <- lintr::lint_package("bindings/r"); print(found); quit(status = length(found) > 0)'

# The files that are made from the Rust types. A test fails if they have drifted.
generated: build
	$(FEPFLOW) schema > schemas/pipeline.schema.json
	$(FEPFLOW) schema --batch > schemas/batch.schema.json
	$(FEPFLOW) nodes --markdown > docs/nodes.md
	$(FEPFLOW) arrays > docs/arrays.md

# EARLIER=PROGRAM is any earlier build. DEFAULT=1 compares the default's numbers too.
same-bits: plugins $(VENV)/ready
	$(VENV)/bin/python scripts/same_bits.py $(EARLIER) $(if $(DEFAULT),--default)

# The public Rust items against those of the last release, and the files that releases stored. It needs `cargo install cargo-semver-checks`.
RELEASE ?= 1e305e3
promises:
	sh scripts/promises $(RELEASE)
	$(CARGO) test --release --locked --test cli releases::

# NETWORK=FILE simulates on a network of your own.
reproduce: build $(VENV)/ready
	$(VENV)/bin/python scripts/reproduce.py $(if $(NETWORK),--network $(NETWORK))

# Runs decoupler beside us on simulations, and on the public studies if FEPFLOW_DATA is set.
compare: build $(VENV)/ready
	$(VENV)/bin/python scripts/compare.py
	$(VENV)/bin/python scripts/attribution.py
	$(VENV)/bin/python scripts/settling.py
	$(VENV)/bin/python scripts/networks.py
	$(VENV)/bin/python scripts/designs.py
	$(VENV)/bin/python scripts/causes.py
	$(VENV)/bin/python scripts/controls.py
	$(VENV)/bin/python scripts/kinetics.py
	$(VENV)/bin/python scripts/inputs.py
	$(VENV)/bin/python scripts/foresight.py

# Needs FEPFLOW_DATA.
constants: build $(VENV)/ready
	$(VENV)/bin/python scripts/constants.py
	$(VENV)/bin/python scripts/kinetics.py --constants

bench: build $(VENV)/ready
	$(VENV)/bin/pip install --quiet -r scripts/requirements-bench.txt
	$(VENV)/bin/python scripts/bench.py
	$(VENV)/bin/python scripts/memory.py
	$(if $(FEPFLOW_DATA),$(VENV)/bin/python scripts/cells.py)

# A tarball in target/dist whose program needs no HDF5.
dist:
	sh scripts/dist

$(VENV)/ready: scripts/requirements.txt
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet -r $<
	touch $@
