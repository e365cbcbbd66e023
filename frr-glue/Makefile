# Builds everything that FRR loads, and the srpm program, into build/stage.
#
#   make                  build
#   make install          install beside the packaged FRR (takes DESTDIR)
#   make uninstall
#   make objects          only compile, which needs no installed FRR of the headers' version
#   make panicking-module a pathd module whose engine panics on request, for the tests
#   make sanitized        the modules with AddressSanitizer and UBSan, in build/sanitized/stage
#
#   FRR_SOURCE     FRR's source tree. Without it, apt fetches the source of the package frr.
#   FRR_DAEMONS    the folder of the installed daemons
#   FRR_VTYSH      the installed vtysh

ROOT := $(abspath ..)
BUILD ?= $(ROOT)/build
STAGE := $(BUILD)/stage
CARGO ?= cargo
CARGO_TARGET_DIR ?= $(ROOT)/target
RUST := $(CARGO_TARGET_DIR)/release
CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/srpm

FRR_DAEMONS ?= /usr/lib/frr
FRR_VTYSH ?= $(or $(wildcard /usr/lib/srpm/vtysh),$(shell command -v vtysh))
ifdef FRR_SOURCE
TREE := $(abspath $(FRR_SOURCE))
FRR := frr-source-$(firstword $(shell \
	{ cat $(TREE)/configure.ac $(TREE)/config.h $(TREE)/*/*.h; $(FRR_DAEMONS)/zebra --version; } \
	2>/dev/null | cksum))
else
FRR := $(shell dpkg-query --show --showformat='frr-$${Version}-$${Architecture}' frr 2>/dev/null)
endif
HEADERS := $(CACHE)/$(FRR)
OBJ := $(BUILD)/glue/$(FRR)
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' $(ROOT)/Cargo.toml)
FRR_VERSION := $(shell sed -n 's/.*FRR_VER_SHORT *"\(.*\)"/\1/p' $(HEADERS)/lib/version.h 2>/dev/null)
FRR_NUMBERS := $(subst ., ,$(subst -,.,$(subst _,.,$(FRR_VERSION))))

MAKEFLAGS += --no-print-directory
.DELETE_ON_ERROR:
.PHONY: all objects install uninstall headers rust stage compile

# One build at a time, and cargo first: what it made decides what else is out of date.
locked = mkdir -p $(BUILD) && flock $(BUILD)/glue.lock sh -c '$(MAKE) rust && $(MAKE) $(1)'

all:
	+@$(call locked,stage)

objects:
	+@$(call locked,compile)

.PHONY: panicking-module
panicking-module: all
	@$(CARGO) build --release --manifest-path $(ROOT)/Cargo.toml --target-dir $(CARGO_TARGET_DIR) \
		-p srpm -p srpm-plugin-ffi --features srpm-plugin-ffi/panic-on-request
	@cp $(RUST)/libsrpm_plugin_ffi.a $(OBJ)/panicking.a
	+@$(call locked,$(STAGE)/panicking/pathd.so)

# Not in CFLAGS, which cargo would use too.
# The runtime is preloaded and not linked, because it has to come before the daemon's C library.
SANITIZER_FLAGS := -O1 -fno-omit-frame-pointer -fsanitize=address,undefined,float-cast-overflow \
	-fno-sanitize=vptr -fno-sanitize-recover=all
SANITIZERS = $(CACHE)/sanitizers-gcc-$(shell gcc -dumpversion).so

.PHONY: sanitized
sanitized:
	@$(ROOT)/tests/setup/sanitizer-runtime.sh $(SANITIZERS)
	+@$(MAKE) panicking-module BUILD=$(BUILD)/sanitized INSTRUMENT='$(SANITIZER_FLAGS)'
	@cp $(SANITIZERS) $(BUILD)/sanitized/stage/libsanitizers.so

# Under sudo there is often no cargo; then install what was built before.
install: $(if $(shell command -v $(CARGO)),all)
	@scripts/install '$(STAGE)' '$(DESTDIR)'

uninstall:
	@scripts/uninstall '$(DESTDIR)'

headers:
	@test -x $(FRR_DAEMONS)/zebra || \
		{ echo "$(FRR_DAEMONS) has no zebra: install FRR, or set FRR_DAEMONS" >&2; exit 1; }
	@test -n '$(FRR)' || \
		{ echo "FRR is not from a Debian package: name its source with FRR_SOURCE" >&2; exit 1; }
	@scripts/prepare-frr-headers $(HEADERS) $(FRR_DAEMONS)/zebra $(TREE)

rust: headers
	@$(CARGO) build --release --manifest-path $(ROOT)/Cargo.toml --target-dir $(CARGO_TARGET_DIR) \
		-p srpm -p srpm-plugin-ffi
	@mkdir -p $(OBJ)
	@for file in bridge.h command_table.c; do \
		$(RUST)/srpm-glue-sources $$file >$(OBJ)/$$file.new || exit; \
		cmp -s $(OBJ)/$$file.new $(OBJ)/$$file || mv $(OBJ)/$$file.new $(OBJ)/$$file; \
	done

CFLAGS ?= -O2 -g
CXXFLAGS ?= -O2 -g
# FRR's callbacks have parameters that few need. Its headers are system headers: not ours to mend.
COMPILE := -c -MD -MP -fPIC -fms-extensions -fstack-protector-strong \
	-Wall -Wextra -Werror -Wno-unused-parameter \
	-DHAVE_CONFIG_H -DSRPM_VERSION='"$(VERSION)"' -DSRPM_BUILT_FOR='"$(FRR_VERSION)"' \
	-DFRR_MAJOR=$(word 1,$(FRR_NUMBERS)) -DFRR_MINOR=$(word 2,$(FRR_NUMBERS)) \
	-iquote . -iquote $(OBJ) -isystem $(HEADERS) -isystem $(HEADERS)/lib $(CPPFLAGS)
LINK := -shared -Wl,--as-needed,--gc-sections,-z,relro $(LDFLAGS)

define compile_c
	@echo "  CC    $(patsubst $(OBJ)/%,%,$<)"
	@mkdir -p $(@D)
	@$(CC) -std=gnu11 $(COMPILE) $(CFLAGS) $(INSTRUMENT) -o $@ $<
endef

$(OBJ)/%.o: %.c Makefile
	$(compile_c)

$(OBJ)/command_table.o: $(OBJ)/command_table.c Makefile
	$(compile_c)

$(OBJ)/loader/%.o: override INSTRUMENT =
$(OBJ)/loader/%.o: COMPILE += -D_GNU_SOURCE=1

$(OBJ)/%.o: %.cpp Makefile
	@echo "  CXX   $<"
	@mkdir -p $(@D)
	@$(CXX) -std=gnu++17 -fno-operator-names $(COMPILE) $(CXXFLAGS) $(INSTRUMENT) -o $@ $<

objects = $(patsubst %,$(OBJ)/%.o,$(1))
objects_of = $(call objects,$(basename $(wildcard $(1))))
MODULE := $(call objects,common/arguments common/module)
CLIENT := $(MODULE) $(call objects,common/engine_client common/values)
COMMANDS := $(call objects,common/commands command_table)
COSTS := $(call objects,igp/costs igp/findings)
IGP := $(CLIENT) $(COSTS) $(call objects,igp/adjacency_sids igp/database igp/igp igp/members \
	igp/param_updates igp/prefix_sids igp/sent_records igp/stale_values)
PATHD := $(MODULE) $(COMMANDS) $(call objects_of,pathd/*.cpp)

# The loaders look for these two folders by the version of the FRR that runs.
MODULES := $(STAGE)/modules/srpm-frr-$(FRR_VERSION)
EXTENSION := $(STAGE)/srpm-frr-$(FRR_VERSION)/vtysh.so
DAEMONS := zebra pathd $(notdir $(wildcard $(addprefix $(FRR_DAEMONS)/,isisd ospfd ospf6d)))

$(MODULES)/zebra.so: $(CLIENT) $(call objects_of,zebra/*.c)
$(MODULES)/isisd.so: $(IGP) $(call objects_of,igp/isisd*.c)
$(MODULES)/ospfd.so: $(IGP) $(call objects_of,igp/ospfd*.c)
$(MODULES)/ospf6d.so: $(CLIENT) $(COSTS) $(call objects_of,igp/ospf6d*.c)
$(MODULES)/pathd.so: $(PATHD) $(RUST)/libsrpm_plugin_ffi.a
$(STAGE)/panicking/pathd.so: $(PATHD) $(OBJ)/panicking.a
$(EXTENSION): $(COMMANDS) $(call objects,common/arguments) $(call objects_of,vtysh/*.c)
$(STAGE)/modules/srpm.so: $(call objects,loader/builds loader/module)
$(STAGE)/libsrpm-vtysh.so: $(call objects,loader/builds loader/config_files loader/own_lines loader/vtysh)

# link EXPORTS,FLAGS: a file is staged by renaming, since a running daemon may have the old one mapped.
define link
	@echo "  LINK  $(patsubst $(STAGE)/%,%,$@)"
	@mkdir -p $(@D)
	@$(CXX) $(LINK) -Wl,--version-script=$(1) $(2) -o $(OBJ)/$(@F) $(filter %.o,$^) $(filter %.a,$^) -ldl
endef

# -z defs proves that a loader needs nothing of FRR's.
$(STAGE)/modules/srpm.so: common/exports.map
	$(call link,common/exports.map,-z defs)
	@mv $(OBJ)/$(@F) $@

$(STAGE)/libsrpm-vtysh.so: loader/vtysh.map
	$(call link,loader/vtysh.map,-z defs)
	@mv $(OBJ)/$(@F) $@

$(STAGE)/modules/%_srpm.so: $(STAGE)/modules/srpm.so
	@ln -sf srpm.so $@

# The sanitizers' runtime is in no daemon.
$(STAGE)/%.so: common/exports.map scripts/check-symbols
	@$(FRR_DAEMONS)/zebra --version | head -n 1 | grep -Eq ' $(FRR_VERSION)($$|[^.0-9])' || \
		{ echo "The headers are of FRR $(FRR_VERSION), but $(FRR_DAEMONS)/zebra is not" >&2; exit 1; }
	$(call link,common/exports.map)
	@$(if $(INSTRUMENT),:,scripts/check-symbols) $(OBJ)/$(@F) \
		$(if $(filter vtysh.so,$(@F)),$(FRR_VTYSH),$(FRR_DAEMONS)/$(basename $(@F)))
	@mv $(OBJ)/$(@F) $@

$(STAGE)/bin/srpm: $(RUST)/srpm
	@mkdir -p $(@D)
	@cp $< $(OBJ)/srpm
	@mv $(OBJ)/srpm $@

# For the install. FRR has defined these in one header or another.
frr_path = $(shell cat $(HEADERS)/config.h $(HEADERS)/lib/config_paths.h 2>/dev/null | \
	sed -n 's/^.define[[:blank:]]*$(1)[[:blank:]]*"\(.*\)"/\1/p')

stage: $(DAEMONS:%=$(MODULES)/%.so) $(DAEMONS:%=$(STAGE)/modules/%_srpm.so) $(EXTENSION) \
	$(STAGE)/libsrpm-vtysh.so $(STAGE)/bin/srpm
	@rm -rf $(filter-out %-$(FRR_VERSION),$(wildcard $(STAGE)/srpm-frr-* $(STAGE)/modules/srpm-frr-*))
	@printf '%s\n' '$(call frr_path,MODULE_PATH)' '$(call frr_path,VTYSH_BIN_PATH)' >$(STAGE)/frr-paths

compile: $(call objects_of,*/*.c */*.cpp)
	@echo "The glue compiles for FRR $(FRR_VERSION)"

-include $(wildcard $(OBJ)/*.d $(OBJ)/*/*.d)
