# make            the tool, the libraries and both plugins, in build/
# make deps GOAL  first install the Debian or Ubuntu packages that GOAL needs
# make demo       compress and restore a sample, or BAM=yours
# make test       the tests; client-tests adds Picard, htsjdk, mosdepth and igv.js on archives, and other deflaters
# make slurm-tests  the workflow on a Slurm of one node
# make portable   one static program, build/portable/ransack
# make lint       formatters and linters
# make asan-tests, tsan-tests, aarch64-tests: the unit tests under sanitizers, or cross-compiled and emulated
# make bench      the benchmarks, on a sample or on BAM=yours
# make fuzz       each fuzz target for FUZZ_SECONDS
# make install    into DESTDIR and PREFIX; also uninstall, deb and clean
#
# Variables: BUILD (output folder), JOBS, CXX, CPPFLAGS, CXXFLAGS, LDFLAGS, SANITIZE (as for -fsanitize=), WERROR=1,
# PCH=1 (precompile the standard headers), UNITS=1 (compile neighbouring sources as one), V=1 (show commands),
# WITH_FUSE= and WITH_HTTP= (no mount, no serve).

VERSION := 1.1.0
SOVERSION := 1
BUILD ?= build
JOBS ?= $(shell nproc)
GOALS := $(or $(MAKECMDGOALS),all)

MAKEFLAGS += --no-builtin-rules --no-print-directory
ifeq ($(MAKELEVEL)$(filter $(BUILD)/%,$(GOALS)),0)
MAKEFLAGS += -j$(JOBS)
endif

ifneq ($(and $(filter deps clean,$(GOALS)),$(word 2,$(GOALS))),)

# Nothing may run beside these two, and until deps is done there may be no compiler to ask about the machine.
.PHONY: $(GOALS) in-turn
$(GOALS): in-turn
	@:
in-turn:
	@$(foreach goal,$(GOALS),$(MAKE) $(goal) DEPS_FOR='$(filter-out deps,$(GOALS))' &&) true

else

.DEFAULT_GOAL := all
.PHONY: deps clean
.SECONDEXPANSION:
.SECONDARY:
.DELETE_ON_ERROR:

deps:
	@tools/make/deps.sh $(DEPS_FOR)

clean:
	rm -rf $(BUILD)

include $(addprefix tools/make/,compile.mk products.mk portable.mk test.mk variants.mk lint.mk install.mk bench.mk)

endif
