# Each target installs the Debian packages that it needs, through sudo when not root.

PACKAGES := tests/setup/install-packages.sh
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
VENV := $(CURDIR)/build/venv
CACHE := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/srpm
STAMP_SUITE := $(CACHE)/stamp-suite-1.0.0
# Debian 12 has FRR 8.4.4, Debian 13 has 10.3, and forky has 10.7.
OWN_SUITE := $(shell . /etc/os-release && echo $$VERSION_CODENAME)
LATER_SUITES := $(if $(filter bookworm,$(OWN_SUITE)),trixie) $(filter-out $(OWN_SUITE),forky)
# Fewer packages: make deb SUITES=trixie
SUITES ?= $(OWN_SUITE) $(LATER_SUITES)
OTHER_SUITES = $(filter-out $(OWN_SUITE),$(SUITES))

BUILD_PACKAGES_12 := $(shell cat frr-glue/build-packages.txt)
BUILD_PACKAGES_13 := $(BUILD_PACKAGES_12:libyang2-dev=libyang-dev) libprotobuf-c-dev protobuf-c-compiler
BUILD_PACKAGES := $(if $(filter bookworm,$(OWN_SUITE)),$(BUILD_PACKAGES_12),$(BUILD_PACKAGES_13))
ROUTER_PACKAGES := frr-pythontools iputils-ping procps tini
RUST_TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
LAB_PACKAGES := bpftool curl frr frr-pythontools iproute2 iptables iputils-ping kmod procps user-mode-linux \
	wireguard-go wireguard-tools

# Labs that run side by side, and further arguments: make test PYTEST_ARGS='-k ospf'
WORKERS ?= 6
PYTEST_ARGS ?=
# Some rows, or other rounds: make bench BENCH_ARGS='replies delay --rounds 1'
BENCH_ARGS ?=
# Other seconds, and some targets: make fuzz FUZZ_ARGS='60 stamp'
FUZZ_ARGS ?=

CARGO_TEST = cargo test --workspace --locked $(if $(SUDO),--config 'target."cfg(unix)".runner="sudo"')
PYTEST = $(VENV)/bin/pytest --numprocesses $(WORKERS) --dist loadfile --no-loadscope-reorder --verbose $(PYTEST_ARGS)
FOR_FRR_10 := $(LATER_SUITES:%=packages-%) image upgraded-root
# Status 5 says that PYTEST_ARGS chose none of these.
TEST_FRR_10 = for suite in $(LATER_SUITES); do \
	SRPM_SUITE=$$suite $(PYTEST) @tests/smoke.txt @tests/glue.txt \
		$$(test $$suite != forky || echo tests/newest) $(if $(PYTEST_ARGS),|| test $$? = 5) || exit; \
	done
# beside TARGETS,COMMAND: makes the targets with the processor time that the command leaves.
beside = tests/setup/when-idle.sh $(MAKE) $(1) >build/beside.log 2>&1 & $(2); status=$$?; \
	wait $$! || { cat build/beside.log; exit 1; }; exit $$status
in_root = tests/setup/in-root.sh $(CACHE)/$(1) $(CURDIR) $(RUST_TARGET) $(CACHE) --

# The project's files that match the patterns, whether committed yet or not.
sources = $(wildcard $(shell git ls-files --cached --others --exclude-standard $(1)))
SHELL_SCRIPTS = $(shell grep -lE '^.(!/bin/(ba)?sh| shellcheck shell=)' $(call sources,':!*.rs' ':!*.py' ':!*.md'))

.PHONY: build build-packages lab-packages lab-kernel test test-frr-10 test-sanitized test-upgrade check lint
.PHONY: bench demo lab fuzz soak install uninstall deb image packages roots upgraded-root after-the-lab
# apt and cargo each take a lock of their own.
.NOTPARALLEL:

# With FRR_SOURCE, nothing is installed or fetched: make FRR_SOURCE=~/frr
TREE := $(abspath $(or $(wildcard $(FRR_SOURCE)),$(FRR_SOURCE)))
BUILD_TOOLS := $(if $(FRR_SOURCE),,build-packages)
GLUE = $(MAKE) -C frr-glue $(if $(FRR_SOURCE),FRR_SOURCE=$(TREE))

build: $(BUILD_TOOLS)
	+$(GLUE)

check: build lab-packages lab-kernel
	@$(PACKAGES) tshark
	$(CARGO_TEST)
	$(PYTEST) @tests/smoke.txt

test: build-packages lab-packages
	@$(PACKAGES) debhelper debian-archive-keyring lintian mmdebstrap patchelf skopeo tshark umoci
	$(call beside,roots lab-kernel,$(MAKE) packages $(STAMP_SUITE)/bin/stamp-suite)
	$(MAKE) -C frr-glue panicking-module
	$(call beside,after-the-lab,$(PYTEST) tests)
	$(CARGO_TEST)
	$(TEST_FRR_10)

# Side by side, since packing uses one core.
after-the-lab:
	$(CARGO_TEST) --no-run & $(MAKE) $(FOR_FRR_10); status=$$?; wait $$! && exit $$status

test-frr-10: $(FOR_FRR_10) lab-packages lab-kernel
	@$(PACKAGES) lintian tshark
	$(TEST_FRR_10)

test-upgrade: packages roots lab-packages lab-kernel
	tests/setup/release-packages.sh df7b921 $(CACHE)/release-df7b921
	$(PYTEST) tests/release/upgrade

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
	@$(PACKAGES) babeld libbpf-dev liburing-dev
	@cd tests && $(SUDO) env XDG_CACHE_HOME=$(dir $(CACHE)) $(VENV)/bin/python -B -m bench $(BENCH_ARGS)

# FRR's own PCEP module overruns a buffer, and the others run no sanitized glue.
test-sanitized: build lab-packages lab-kernel $(STAMP_SUITE)/bin/stamp-suite
	@$(PACKAGES) tshark
	$(MAKE) -C frr-glue sanitized
	SRPM_SANITIZE=1 $(PYTEST) tests --ignore tests/policies/test_pce.py \
		--ignore tests/install/test_install.py --ignore tests/install/test_packages.py

fuzz: build-packages
	tests/fuzz/run $(FUZZ_ARGS)

soak: build lab-packages
	SRPM_SOAK_SECONDS=$${SRPM_SOAK_SECONDS:-1800} $(VENV)/bin/pytest --capture=no tests/resilience/test_soak.py

demo: build lab-packages
	@cd tests && $(VENV)/bin/python -m demo

lab: build lab-packages
	@cd tests && $(VENV)/bin/python -m demo --interactive

# The glue builds before it installs where it finds cargo, which under sudo it seldom does.
install: $(if $(SUDO),build,$(BUILD_TOOLS))
	$(SUDO) $(GLUE) install

uninstall:
	$(SUDO) $(MAKE) -C frr-glue uninstall

deb: packages roots $(OTHER_SUITES:%=packages-%) lab-packages lab-kernel
	@$(PACKAGES) lintian
	$(if $(filter $(OWN_SUITE),$(SUITES)),$(PYTEST) tests/install/test_packages.py)
	for suite in $(OTHER_SUITES); do SRPM_SUITE=$$suite $(PYTEST) tests/install/test_packages.py || exit; done
	@find build/deb -name '*.deb' | sort

packages: build
	@$(PACKAGES) debhelper
	@frr-glue/scripts/make-packages build/stage build/deb

# The glue is compiled and packed in a root of that suite. The Rust part is this machine's.
packages-%: build router-root-%
	@$(SUDO) tests/setup/debian-root.sh $(CACHE)/$*-build $* $(filter-out clang,$(BUILD_PACKAGES_13)) debhelper
	@$(call in_root,$*-build) make -C frr-glue BUILD=$(CURDIR)/build/$* CACHE=$(CACHE) \
		CARGO=true CARGO_TARGET_DIR=$(RUST_TARGET)
	@$(call in_root,$*-build) frr-glue/scripts/make-packages build/$*/stage build/deb/$*

# Debian with FRR and no compiler, to try the packages in. A lab may not be root.
router-root-%: FRR = frr$(if $(filter $(OWN_SUITE),$*),=$(shell dpkg-query --show --showformat='$${Version}' frr))
router-root-%: ROOT = $(CACHE)/$*-router-$(subst =,-,$(subst :,.,$(FRR)))
router-root-%: build-packages
	@$(SUDO) tests/setup/debian-root.sh $(ROOT) $* $(FRR) $(ROUTER_PACKAGES)
	@mkdir -p build/roots && ln --symbolic --force --no-target-directory $(ROOT) build/roots/$*
	@test -e $(ROOT)/opt/frr.deb || $(SUDO) chroot $(ROOT) sh -c \
		'cd /opt && apt-get -qq -o APT::Sandbox::User=root download $(FRR) && mv frr_*.deb frr.deb'
	@$(if $(SUDO),sudo chmod --recursive o+rX $(ROOT))

roots: router-root-$(OWN_SUITE)

upgraded-root: packages-trixie router-root-forky
	@$(SUDO) tests/setup/upgraded-root.sh build/roots/trixie build/deb/trixie build/roots/forky $(CACHE)/upgraded
	@ln --symbolic --force --no-target-directory $(CACHE)/upgraded build/roots/upgraded
	@$(if $(SUDO),sudo chmod --recursive o+rX $(CACHE)/upgraded)

image: packages-forky
	@$(PACKAGES) skopeo umoci
	@mkdir -p build/image
	@$(SUDO) frr-glue/image/make-image build/roots/forky build/deb/forky build/image/srpm.tar

build-packages:
	@$(PACKAGES) $(BUILD_PACKAGES)

lab-packages: $(VENV)/installed
	@$(PACKAGES) $(LAB_PACKAGES)

build/prefault.so: tests/setup/prefault.c | build-packages
	@mkdir -p build && $(CC) -O2 -Wall -Wextra -Werror -shared -fPIC -o $@ $<

lab-kernel: router-root-forky build/prefault.so
	@$(SUDO) tests/setup/forky-kernel.sh build/roots/forky $(CACHE)/forky-kernel

$(VENV)/installed: tests/requirements.txt
	@$(PACKAGES) python3-venv
	/usr/bin/python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --requirement $<
	touch $@

$(STAMP_SUITE)/bin/stamp-suite:
	@echo "Building stamp-suite, the peer that srpm is tested against (a few minutes, once)"
	cargo install stamp-suite --version 1.0.0 --locked --features hwtstamp --root $(STAMP_SUITE)
