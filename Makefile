# The targets that need a server install what is missing, and use a throwaway one of their own.
# docs/development.md lists them.

PG_CONFIG ?= pg_config
CARGO ?= cargo
export PG_CONFIG
MAKEFLAGS += --no-print-directory

# Expanded late: pg_config may not exist until `dependencies` has run.
PG_MAJOR = $(shell $(PG_CONFIG) --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/')
LIBRARY_DIR = $(DESTDIR)$(shell $(PG_CONFIG) --pkglibdir)
EXTENSION_DIR = $(DESTDIR)$(shell $(PG_CONFIG) --sharedir)/extension
COMMAND_DIR ?= $(shell [ -w /usr/local/bin ] && echo /usr/local/bin || $(PG_CONFIG) --bindir)
FOR_SERVER = -p st3d --no-default-features --features pg$(PG_MAJOR)
NOT_FOR_SERVER = --exclude st3d --exclude st3d-backend-tests
WITH_PG_CONFIG = PGRX_PG_CONFIG_PATH="$$(command -v $(PG_CONFIG))"

EXAMPLES = forest pathology building sharding party-walls sun
RECIPES = bim city neurons
VERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" sql/st3d.control)
TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
BUILT = $(TARGET)/pg$(PG_MAJOR)
EMULATOR = $(TARGET)/gpu-emulator
ON_EMULATOR = LD_LIBRARY_PATH=$(EMULATOR) ST3D_EMULATOR_CONTROL=$(EMULATOR)
PARTS = anchor couplingdown dragknob handle helmet joint oblong part pinion pipe rotor spool
VENV = $(TARGET)/venv
PGRX = $(TARGET)/pgrx
# With a version after it, a server to build against.
OTHER_SERVER = $(TARGET)/postgresql
# The last release, from which `test-upgrade` starts.
RELEASE_COMMIT = 02fbd4a616188ded155d7e3f136e47adadac3cea
RELEASE = $(BUILT)/release-$(RELEASE_COMMIT)
YARDSTICK ?= ../shared/yardstick

.PHONY: all extension tools generator install install-built install-extension package dependencies test-dependencies \
	demo examples recipes test unit-test server-test python-test test-15.1 psql-15.1 test-16 test-17 test-18 \
	test-citus pgrx-test test-upgrade yardstick lint generated bench bench-dependencies ptx gpu-emulator gpu-counts gpu-floor gpu-mutants gpu-check
.NOTPARALLEL:

# Building and installing

all: extension tools

extension:
	$(WITH_PG_CONFIG) $(CARGO) build --locked --release $(FOR_SERVER)
	mkdir -p $(BUILT)
	cp -p $(TARGET)/release/libst3d.so $(BUILT)/st3d.so
	scripts/assemble-sql $(BUILT)/extension

tools:
	$(CARGO) build --locked --release -p st3d-cli -p st3d-generate

# The demo does without the command, whose readers take minutes to build.
generator:
	$(CARGO) build --locked --release -p st3d-generate

install: dependencies all install-built

# For sudo, which often has no cargo on its path: `make && sudo make install-built`.
install-built: install-extension
	install -D -m 755 $(TARGET)/release/st3d $(DESTDIR)$(COMMAND_DIR)/st3d

install-extension:
	install -d $(LIBRARY_DIR) $(EXTENSION_DIR)
	install -m 755 $(BUILT)/st3d.so $(LIBRARY_DIR)
	install -m 644 $(BUILT)/extension/* $(EXTENSION_DIR)

package: dependencies all
	scripts/package $(PG_MAJOR) $(VERSION)

dependencies:
	@scripts/install-dependencies

test-dependencies:
	@scripts/install-dependencies --postgis python3-venv openssl git

bench-dependencies:
	@scripts/install-dependencies --postgis python3-venv libcgal-demo libusb-1.0-0

$(VENV)/ready: scripts/requirements.txt
	@echo "Installing Python packages into $(VENV)"
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	touch $@

$(VENV)/bench-ready: scripts/requirements-bench.txt $(VENV)/ready
	$(VENV)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	touch $@

# Trying it

demo: dependencies extension generator
	@scripts/with-server psql -X -v ON_ERROR_STOP=1 -f examples/demo/demo.sql

example-%: test-dependencies all $(VENV)/ready
	@scripts/with-server examples/run $* $(TARGET)/examples

examples: $(EXAMPLES:%=example-%)

recipe-%: test-dependencies all $(VENV)/ready
	@PYTHONPATH=$(CURDIR)/python/src scripts/with-server python examples/recipes/follow.py $* $(TARGET)/recipes

recipes: $(RECIPES:%=recipe-%)

bench: bench-dependencies all $(VENV)/bench-ready
	$(CARGO) build --locked --release -p st3d-bench-parry
	scripts/with-server python bench/run.py --chart $(TARGET)/speed.png $(BENCH)

# Tests and checks

test: test-dependencies unit-test server-test python-test

# The command and its IFC reader are tested with the server, in their release build.
unit-test: $(EMULATOR)/libcuda.so
	$(ON_EMULATOR) $(CARGO) test --locked --workspace \
		$(NOT_FOR_SERVER) --exclude st3d-cli --exclude st3d-ifc --exclude st3d-server-tests --exclude st3d-bench-parry

server-test: all $(VENV)/ready $(EMULATOR)/libcuda.so
	scripts/with-server $(CARGO) test --locked -p st3d-server-tests -- $(TESTS)

python-test: test-dependencies extension $(VENV)/ready
	scripts/with-server scripts/check-python-package

test-upgrade: test-dependencies extension
	[ -d $(RELEASE) ] || scripts/build-release $(RELEASE_COMMIT) $(RELEASE)
	scripts/with-server upgrade-test/run $(RELEASE) $(BUILT) $(TARGET)/upgrade-test

# A debug build takes half as long, and runs fast enough.
$(PGRX)/bin/cargo-pgrx:
	$(CARGO) install --locked --debug --root $(PGRX) cargo-pgrx@0.18.1

pgrx-test: test-dependencies extension $(PGRX)/bin/cargo-pgrx
	@scripts/install-dependencies sudo
	scripts/with-server scripts/pgrx-test $(PGRX) $(PG_MAJOR) $(TESTS)

test-citus: test-dependencies
	@if [ -e $(EXTENSION_DIR)/citus.control ]; then \
		$(MAKE) server-test TESTS='citus --ignored --nocapture'; \
	else \
		echo "Citus is not installed for PostgreSQL $(PG_MAJOR), so that nothing was tested."; \
	fi

# The oldest server that we support gets the library built for the system's, as it would from a package.
test-15.1: test-dependencies
	ST3D_SERVER=15.1 $(MAKE) server-test

psql-15.1: test-dependencies extension
	@ST3D_SERVER=15.1 scripts/with-server psql

$(OTHER_SERVER)-%/ready:
	rm -rf $(@D)
	scripts/fetch-server $* $(@D)
	touch $@

test-16 test-17 test-18: test-%: test-dependencies $(OTHER_SERVER)-%/ready
	ST3D_SERVER=$* $(MAKE) server-test PG_CONFIG=$(OTHER_SERVER)-$*/bin/pg_config

yardstick: all $(VENV)/ready
	$(VENV)/bin/pip install --quiet --disable-pip-version-check --requirement $(YARDSTICK)/requirements.txt
	scripts/with-server scripts/yardstick $(YARDSTICK)

lint: $(VENV)/ready
	$(CARGO) fmt --all --check
	$(WITH_PG_CONFIG) $(CARGO) clippy --locked $(FOR_SERVER) -p st3d-backend-tests --all-targets -- -D warnings
	$(CARGO) clippy --locked --workspace $(NOT_FOR_SERVER) --all-targets -- -D warnings
	$(VENV)/bin/ruff check
	$(VENV)/bin/ruff format --check
	$(VENV)/bin/mypy
	$(VENV)/bin/python kernels/build_ptx.py --check
	$(VENV)/bin/python scripts/sql_reference.py | diff docs/sql-reference.md -
	scripts/check-schema

generated: ptx
	$(VENV)/bin/python scripts/sql_reference.py > docs/sql-reference.md

# The GPU

ptx: $(VENV)/ready
	$(VENV)/bin/python kernels/build_ptx.py

# It must fuse only what it is told to.
$(EMULATOR)/%.o: kernels/emulator/%.cpp $(wildcard kernels/emulator/*.h)
	mkdir -p $(@D)
	$(CXX) -std=c++20 -O3 -march=native -ffp-contract=off -fno-math-errno -fno-trapping-math \
		-Wall -Wextra -fPIC -fvisibility=hidden -c -o $@ $<

$(EMULATOR)/libcuda.so: $(patsubst kernels/emulator/%.cpp,$(EMULATOR)/%.o,$(wildcard kernels/emulator/*.cpp))
	$(CXX) -shared -o $@ $^

gpu-emulator: $(EMULATOR)/libcuda.so
	@echo $(EMULATOR)

# The benchmark's CAD parts.
$(TARGET)/parts:
	@scripts/install-dependencies libcgal-demo
	mkdir -p $@
	tar -xf /usr/share/doc/libcgal-dev/data.tar.gz -C $@ --strip-components 2 $(PARTS:%=data/meshes/%.off)

gpu-counts gpu-floor: gpu-%: $(EMULATOR)/libcuda.so $(TARGET)/parts
	$(ON_EMULATOR) $(CARGO) run --locked --release --quiet -p st3d-gpu --example measure -- $* $(TARGET)/parts $(JOINS)

gpu-mutants: $(EMULATOR)/libcuda.so
	$(ON_EMULATOR) $(CARGO) test --locked -p st3d-gpu --test emulated -- --ignored --nocapture

gpu-check: dependencies all
	@CARGO=$(CARGO) scripts/with-server scripts/gpu-check
