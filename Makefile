# Each target installs the Debian packages that it needs, through sudo when not root.

PACKAGES := tests/setup/install-packages.sh
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
VENV := $(CURDIR)/build/venv
CACHE := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/srpm
STAMP_SUITE := $(CACHE)/stamp-suite-1.0.0
BUILD_PACKAGES_12 := $(shell cat frr-glue/build-packages.txt)
BUILD_PACKAGES_13 := $(BUILD_PACKAGES_12:libyang2-dev=libyang-dev) libprotobuf-c-dev protobuf-c-compiler
BUILD_PACKAGES := $(if $(shell grep -s ^13 /etc/debian_version),$(BUILD_PACKAGES_13),$(BUILD_PACKAGES_12))
RUST_TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
LAB_PACKAGES := bpftool frr frr-pythontools iproute2 iptables kmod procps user-mode-linux

# Labs that run side by side, and further arguments: make test PYTEST_ARGS='-k ospf'
WORKERS ?= 3
PYTEST_ARGS ?=
# Some rows, or other rounds: make bench BENCH_ARGS='replies delay --rounds 1'
BENCH_ARGS ?=
# Other seconds, and some targets: make fuzz FUZZ_ARGS='60 stamp'
FUZZ_ARGS ?=

CARGO_TEST = cargo test --workspace --locked $(if $(SUDO),--config 'target."cfg(unix)".runner="sudo"')
PYTEST = $(VENV)/bin/pytest --numprocesses $(WORKERS) --dist loadfile --verbose $(PYTEST_ARGS)
GLUE_10 = tests/setup/in-root.sh $(CACHE)/trixie $(CURDIR) $(RUST_TARGET) $(CACHE) -- \
	make -C frr-glue BUILD=$(CURDIR)/build/frr-10 CACHE=$(CACHE) CARGO=true CARGO_TARGET_DIR=$(RUST_TARGET)

# The project's files that match the patterns, whether committed yet or not.
sources = $(wildcard $(shell git ls-files --cached --others --exclude-standard $(1)))
SHELL_SCRIPTS = $(shell grep -lE '^.(!/bin/(ba)?sh| shellcheck shell=)' $(call sources,':!*.rs' ':!*.py' ':!*.md'))

.PHONY: build build-packages frr-10 frr-10-root test test-frr-10 lint bench demo lab lab-packages install uninstall
.PHONY: check deb debian-root fuzz soak test-sanitized
# apt and cargo each take a lock of their own.
.NOTPARALLEL:

build: build-packages
	$(MAKE) -C frr-glue

check: build lab-packages
	@$(PACKAGES) tshark
	$(CARGO_TEST)
	$(PYTEST) @tests/smoke.txt

test: build deb debian-root lab-packages $(STAMP_SUITE)/bin/stamp-suite
	@$(PACKAGES) lintian tshark
	$(MAKE) -C frr-glue foreign-module panicking-module
	$(CARGO_TEST)
	@$(PACKAGES) mmdebstrap
# The lab mostly waits, so the root is made meanwhile. If that fails, the next step says why.
	nice -n 19 $(MAKE) frr-10-root >/dev/null 2>&1 & $(PYTEST) tests; \
		status=$$?; wait; exit $$status
	$(MAKE) test-frr-10

lint: build-packages $(VENV)/installed
	@$(PACKAGES) clang-format git shellcheck
	cargo fmt --all --check
	cargo clippy --workspace --all-targets --locked -- -D warnings
	clang-format --dry-run --Werror $(call sources,'*.c' '*.cc' '*.cpp' '*.h' '*.hpp')
	shellcheck $(SHELL_SCRIPTS)
	$(VENV)/bin/ruff check
	$(VENV)/bin/ruff format --check --exclude '*.md'
	cd tests && $(VENV)/bin/mypy .

bench: build lab-packages $(STAMP_SUITE)/bin/stamp-suite
	@$(PACKAGES) iproute2 iputils-ping
	@cd tests && $(SUDO) env XDG_CACHE_HOME=$(dir $(CACHE)) $(VENV)/bin/python -B -m bench $(BENCH_ARGS)

# FRR's own PCEP module overruns a buffer, and the others run no sanitized glue.
test-sanitized: build lab-packages $(STAMP_SUITE)/bin/stamp-suite
	@$(PACKAGES) tshark
	$(MAKE) -C frr-glue sanitized
	SRPM_SANITIZE=1 $(PYTEST) tests --ignore tests/policies/test_pce.py \
		--ignore tests/install/test_install.py --ignore tests/install/test_packages.py \
		-k 'not built_for_another_frr'

fuzz: build-packages
	tests/fuzz/run $(FUZZ_ARGS)

soak: build lab-packages
	SRPM_SOAK_SECONDS=$${SRPM_SOAK_SECONDS:-1800} $(VENV)/bin/pytest --capture=no tests/resilience/test_soak.py

demo: build lab-packages
	@cd tests && $(VENV)/bin/python -m demo

lab: build lab-packages
	@cd tests && $(VENV)/bin/python -m demo --interactive

# The glue builds before it installs where it finds cargo, which under sudo it seldom does.
install: $(if $(SUDO),build,build-packages)
	$(SUDO) $(MAKE) -C frr-glue install

uninstall:
	$(SUDO) $(MAKE) -C frr-glue uninstall

deb: build
	@$(PACKAGES) debhelper
	@frr-glue/scripts/make-packages build/stage build/deb

# Debian with this machine's FRR and nothing else, to try the packages in. A lab may not be root.
debian-root: FRR_VERSION = $(shell dpkg-query --show --showformat='$${Version}' frr)
debian-root: ROOT = $(CACHE)/debian-root-frr-$(subst :,.,$(FRR_VERSION))
debian-root: build-packages
	@$(SUDO) tests/setup/debian-root.sh $(ROOT) $$(. /etc/os-release && echo $$VERSION_CODENAME) \
		frr=$(FRR_VERSION)
	@$(if $(SUDO),sudo chmod --recursive o+rX $(ROOT))
	@mkdir -p build && ln --symbolic --force --no-target-directory $(ROOT) build/debian-root

# The modules for FRR 10.3, compiled in a root of Debian 13. The Rust part is this machine's.
frr-10: build frr-10-root
	$(GLUE_10) all

frr-10-root:
	@mkdir -p $(CACHE)
	@$(SUDO) tests/setup/debian-root.sh $(CACHE)/trixie trixie \
		$(filter-out clang,$(BUILD_PACKAGES_13)) frr-pythontools
	@$(GLUE_10) headers

# Status 5 says that PYTEST_ARGS chose none of these.
test-frr-10: frr-10 lab-packages
	@$(PACKAGES) tshark
	SRPM_FRR=10 $(PYTEST) @tests/frr-10.txt $(if $(PYTEST_ARGS),|| test $$? = 5)

build-packages:
	@$(PACKAGES) $(BUILD_PACKAGES)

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
