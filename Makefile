# `make demo` and `make test` install what they need, and use a throwaway server of their own.

PG_CONFIG ?= pg_config
CARGO ?= cargo
export PG_CONFIG
MAKEFLAGS += --no-print-directory

# Expanded late: pg_config may not exist until `dependencies` has run.
PG_MAJOR = $(shell $(PG_CONFIG) --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/')
LIBRARY_DIR = $(DESTDIR)$(shell $(PG_CONFIG) --pkglibdir)
EXTENSION_DIR = $(DESTDIR)$(shell $(PG_CONFIG) --sharedir)/extension
FOR_SERVER = -p st3d --no-default-features --features pg$(PG_MAJOR)
WITH_PG_CONFIG = PGRX_PG_CONFIG_PATH="$$(command -v $(PG_CONFIG))"

EXTENSIONS = st3d st3d_postgis st3d_sharding
VERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" sql/st3d.control)
TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
EMULATOR = $(TARGET)/gpu-emulator
VENV = $(TARGET)/venv
BUILT = $(TARGET)/pg$(PG_MAJOR)

.PHONY: build install install-built dependencies tools demo test unit-test server-test lint ptx gpu-emulator gpu-counts gpu-check
.NOTPARALLEL:

build:
	$(WITH_PG_CONFIG) $(CARGO) build --locked --release $(FOR_SERVER)
	mkdir -p $(BUILT)
	cp -p $(TARGET)/release/libst3d.so $(BUILT)/st3d.so
	for name in $(EXTENSIONS); do cat sql/$$name/*.sql > $(BUILT)/$$name--$(VERSION).sql; done

install: build install-built

# For sudo, which often has no cargo on its path: `make && sudo make install-built`.
install-built:
	install -d $(LIBRARY_DIR) $(EXTENSION_DIR)
	install -m 755 $(BUILT)/st3d.so $(LIBRARY_DIR)
	install -m 644 sql/*.control $(BUILT)/*--$(VERSION).sql $(EXTENSION_DIR)

dependencies:
	@scripts/install-dependencies

tools:
	$(CARGO) build --locked --release -p st3d-cli -p st3d-generate

demo: dependencies build tools
	@scripts/with-server psql -X -v ON_ERROR_STOP=1 -f examples/demo/demo.sql

test: dependencies unit-test server-test

unit-test: $(EMULATOR)/libcuda.so
	LD_LIBRARY_PATH=$(EMULATOR) $(CARGO) test --locked --workspace --exclude st3d --exclude st3d-server-tests

server-test: build tools $(VENV)/ready $(EMULATOR)/libcuda.so
	scripts/with-server $(CARGO) test --locked -p st3d-server-tests -- $(TESTS)

lint:
	$(CARGO) fmt --all --check
	$(WITH_PG_CONFIG) $(CARGO) clippy --locked $(FOR_SERVER) -- -D warnings
	$(CARGO) clippy --locked --workspace --exclude st3d --all-targets -- -D warnings

$(VENV)/ready: scripts/requirements.txt
	@echo "Installing Python packages into $(VENV)"
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	touch $@

ptx: $(VENV)/ready
	$(VENV)/bin/python kernels/build_ptx.py

# Fibres jump between stacks, which fortified longjmp and shadow stacks both refuse.
$(EMULATOR)/libcuda.so: $(wildcard kernels/*.cu kernels/*.cuh kernels/emulator/*)
	mkdir -p $(@D)
	$(CXX) -std=c++17 -O2 -Wall -Wextra -fno-math-errno -U_FORTIFY_SOURCE -fcf-protection=none \
		-shared -fPIC -fvisibility=hidden -o $@ kernels/emulator/*.cpp

gpu-emulator: $(EMULATOR)/libcuda.so
	@echo $(EMULATOR)

gpu-counts: $(EMULATOR)/libcuda.so
	LD_LIBRARY_PATH=$(EMULATOR) $(CARGO) run --locked --quiet -p st3d-gpu --example counts

gpu-check: dependencies build tools
	@CARGO=$(CARGO) scripts/with-server scripts/gpu-check
