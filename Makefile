# Each target installs the Debian packages that it needs, through sudo when not root.

PACKAGES := tests/setup/install-packages.sh
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
VENV := $(CURDIR)/build/venv
CACHE := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/srpm
STAMP_SUITE := $(CACHE)/stamp-suite-1.0.0
LAB_PACKAGES := frr frr-pythontools iproute2 kmod user-mode-linux

# Labs that run side by side, and further arguments: make test PYTEST_ARGS='-k ospf'
WORKERS ?= 2
PYTEST_ARGS ?=
# Some rows, or other rounds: make bench BENCH_ARGS='replies delay --rounds 1'
BENCH_ARGS ?=

# The project's files that match the patterns, whether committed yet or not.
sources = $(wildcard $(shell git ls-files --cached --others --exclude-standard $(1)))
SHELL_SCRIPTS = $(shell grep -lE '^.(!/bin/(ba)?sh| shellcheck shell=)' $(call sources,':!*.rs' ':!*.py' ':!*.md'))

.PHONY: build build-packages test lint bench demo lab lab-packages install uninstall
# apt and cargo each take a lock of their own.
.NOTPARALLEL:

build: build-packages
	$(MAKE) -C frr-glue

test: build lab-packages $(STAMP_SUITE)/bin/stamp-suite
	@$(PACKAGES) tshark
	$(MAKE) -C frr-glue foreign-module panicking-module
	cargo test --workspace --locked $(if $(SUDO),--config 'target."cfg(unix)".runner="sudo"')
	$(VENV)/bin/pytest tests --numprocesses $(WORKERS) --dist loadfile --verbose $(PYTEST_ARGS)

lint: build-packages $(VENV)/installed
	@$(PACKAGES) clang-format git shellcheck
	cargo fmt --all --check
	cargo clippy --workspace --all-targets --locked -- -D warnings
	clang-format --dry-run --Werror $(call sources,'*.c' '*.cc' '*.cpp' '*.h')
	shellcheck $(SHELL_SCRIPTS)
	$(VENV)/bin/ruff check
	$(VENV)/bin/ruff format --check --exclude '*.md'
	cd tests && $(VENV)/bin/mypy .

bench: build lab-packages $(STAMP_SUITE)/bin/stamp-suite
	@$(PACKAGES) iproute2 iputils-ping
	@cd tests && $(SUDO) env XDG_CACHE_HOME=$(dir $(CACHE)) $(VENV)/bin/python -B -m bench $(BENCH_ARGS)

demo: build lab-packages
	@cd tests && $(VENV)/bin/python -m demo

lab: build lab-packages
	@cd tests && $(VENV)/bin/python -m demo --interactive

# The glue builds before it installs where it finds cargo, which under sudo it seldom does.
install: $(if $(SUDO),build,build-packages)
	$(SUDO) $(MAKE) -C frr-glue install

uninstall:
	$(SUDO) $(MAKE) -C frr-glue uninstall

build-packages:
	@$(PACKAGES) $(shell cat frr-glue/build-packages.txt)

lab-packages: $(VENV)/installed
	@$(PACKAGES) $(LAB_PACKAGES)

$(VENV)/installed: tests/requirements.txt
	@$(PACKAGES) python3-venv
	/usr/bin/python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --requirement $<
	touch $@

$(STAMP_SUITE)/bin/stamp-suite:
	@echo "Building stamp-suite, the peer that srpm is tested against (a few minutes, once)"
	cargo install stamp-suite --version 1.0.0 --locked --features hwtstamp --root $(STAMP_SUITE)
