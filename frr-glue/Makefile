# Builds everything that FRR loads, and the srpm program, into build/stage.
#
#   make                  build
#   make install          install beside the packaged FRR (takes DESTDIR)
#   make uninstall
#   make foreign-module   a pathd module that claims another FRR version, for the tests
#   make panicking-module a pathd module whose engine panics on request, for the tests
#   make sanitized        the modules with AddressSanitizer and UBSan, in build/sanitized/stage

ROOT := $(abspath ..)
BUILD ?= $(ROOT)/build
STAGE := $(BUILD)/stage
CARGO ?= cargo
CARGO_TARGET_DIR ?= $(ROOT)/target
RUST := $(CARGO_TARGET_DIR)/release
CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/srpm

FRR := $(shell dpkg-query --show --showformat='frr-$${Version}-$${Architecture}' frr 2>/dev/null)
HEADERS := $(CACHE)/$(FRR)
OBJ := $(BUILD)/glue/$(FRR)
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' $(ROOT)/Cargo.toml)

MAKEFLAGS += --no-print-directory
.DELETE_ON_ERROR:
.PHONY: all foreign-module install uninstall headers rust stage stage-foreign

# One build at a time, and cargo first: what it made decides what else is out of date.
locked = mkdir -p $(BUILD) && flock $(BUILD)/glue.lock sh -c '$(MAKE) rust && $(MAKE) $(1)'

all:
	+@$(call locked,stage)

foreign-module:
	+@$(call locked,stage-foreign)

.PHONY: panicking-module
panicking-module: all
	@$(CARGO) build --release --manifest-path $(ROOT)/Cargo.toml --target-dir $(CARGO_TARGET_DIR) \
		-p srpm -p srpm-plugin-ffi --features srpm-plugin-ffi/panic-on-request
	@cp $(RUST)/libsrpm_plugin_ffi.a $(OBJ)/panicking.a
	+@$(call locked,$(STAGE)/panicking/pathd_srpm.so)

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
	@test -x /usr/lib/frr/zebra -a -n '$(FRR)' || \
		{ echo "FRR is missing: run make in $(ROOT)" >&2; exit 1; }
	@scripts/prepare-frr-headers $(HEADERS)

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
	-DHAVE_CONFIG_H -DSRPM_VERSION='"$(VERSION)"' \
	-iquote . -iquote $(OBJ) -isystem $(HEADERS) -isystem $(HEADERS)/lib $(CPPFLAGS)
# nodelete: when a module's init fails, FRR unloads the module and then writes to it.
LINK := -shared -Wl,--version-script=common/exports.map,--as-needed,--gc-sections \
	-Wl,-z,relro,-z,nodelete $(LDFLAGS)

define compile_c
	@echo "  CC    $(patsubst $(OBJ)/%,%,$<)"
	@mkdir -p $(@D)
	@$(CC) -std=gnu11 $(COMPILE) $(CFLAGS) $(INSTRUMENT) $(1) -o $@ $<
endef

$(OBJ)/%.o: %.c Makefile
	$(compile_c)

$(OBJ)/command_table.o: $(OBJ)/command_table.c Makefile
	$(compile_c)

$(OBJ)/foreign_version_check.o: common/version_check.c Makefile
	$(call compile_c,-DSRPM_BUILT_FOR='"7.5.1"')

$(OBJ)/%.o: %.cpp Makefile
	@echo "  CXX   $<"
	@mkdir -p $(@D)
	@$(CXX) -std=gnu++17 -fno-operator-names $(COMPILE) $(CXXFLAGS) $(INSTRUMENT) -o $@ $<

objects = $(patsubst %,$(OBJ)/%.o,$(1))
objects_of = $(call objects,$(basename $(wildcard $(1))))
CHECK := $(call objects,common/version_check)
CLIENT := $(CHECK) $(call objects,common/module common/engine_client common/values)
COMMANDS := $(call objects,common/commands command_table)
IGP := $(CLIENT) $(call objects,igp/adjacency_sids igp/database igp/igp igp/members \
	igp/param_updates igp/prefix_sids igp/stale_values)
PATHD := $(COMMANDS) $(call objects,common/module pathd/module pathd/policies pathd/steering) \
	$(RUST)/libsrpm_plugin_ffi.a

$(STAGE)/modules/zebra_srpm.so: $(CLIENT) $(call objects_of,zebra/*.c)
$(STAGE)/modules/isisd_srpm.so: $(IGP) $(call objects_of,igp/isisd*.c)
$(STAGE)/modules/ospfd_srpm.so: $(IGP) $(call objects_of,igp/ospfd*.c)
$(STAGE)/modules/srpm.so: $(CHECK) $(call objects,other/module)
$(STAGE)/modules/pathd_srpm.so: $(CHECK) $(PATHD)
$(STAGE)/foreign/pathd_srpm.so: $(call objects,foreign_version_check) $(PATHD)
$(STAGE)/panicking/pathd_srpm.so: $(CHECK) $(filter %.o,$(PATHD)) $(OBJ)/panicking.a
$(STAGE)/libsrpm-vtysh.so: $(CHECK) $(COMMANDS) $(call objects,vtysh/extension vtysh/console)
# Lazy, so that it loads into a program that has no libfrr.
$(STAGE)/libsrpm-vtysh.so: LINK += -Wl,-z,lazy

# A file is staged by renaming, since a running daemon may have the old one mapped.
$(STAGE)/%.so: common/exports.map
	@echo "  LINK  $*.so"
	@mkdir -p $(@D)
	@$(CXX) $(LINK) -o $(OBJ)/$(@F) $(filter %.o,$^) $(filter %.a,$^)
	@mv $(OBJ)/$(@F) $@

$(STAGE)/bin/srpm: $(RUST)/srpm
	@mkdir -p $(@D)
	@cp $< $(OBJ)/srpm
	@mv $(OBJ)/srpm $@

stage: $(patsubst %,$(STAGE)/modules/%srpm.so,zebra_ pathd_ isisd_ ospfd_) \
	$(STAGE)/modules/srpm.so $(STAGE)/libsrpm-vtysh.so $(STAGE)/bin/srpm
	@:

stage-foreign: $(STAGE)/foreign/pathd_srpm.so
	@:

-include $(wildcard $(OBJ)/*.d $(OBJ)/*/*.d)
