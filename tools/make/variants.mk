# Other builds of the same sources, each in a folder of its own: sanitizers, fuzzers, and aarch64.

CLANG ?= clang++
SHORTCUTS := UNITS=1 PCH=$(if $(findstring ccache,$(CLANG)),,1)

# One build serves ASan, UBSan and the fuzzers.
ASAN := BUILD=$(BUILD)/asan CXX='$(CLANG)' $(SHORTCUTS) SANITIZE=address,undefined,fuzzer-no-link \
        CXXFLAGS='-O1 -g1'

# Clang 14's sanitizers cannot start under the wider address randomisation of recent kernels.
FIXED_ADDRESSES = $(shell setarch -R true 2>/dev/null && echo setarch -R)

.PHONY: asan-tests tsan-tests aarch64-tests fuzz fuzz-here

asan-tests:
	@$(MAKE) $(ASAN) RUNNER='LSAN_OPTIONS=suppressions=tests/support/leaks.supp $(FIXED_ADDRESSES)' unit-tests

# The suites that start threads: the pipeline, both plugins and the view. The filter leaves out tests that start none.
tsan-tests:
	@$(MAKE) BUILD=$(BUILD)/tsan CXX='$(CLANG)' $(SHORTCUTS) SANITIZE=thread CXXFLAGS='-O1 -g1' \
	    RUNNER='$(FIXED_ADDRESSES)' TEST_SUITES='archive hfile htscodecs view' \
	    GTEST_OPTIONS='--gtest_filter=-Damage.*:Future.*:Forgery.*:Threads/*/0:Plugin.Crosses*:Both/*' unit-tests

# Every suite that needs no htslib. GCC takes the sources in a unit for headers, where private types draw a warning.
SYSROOT := $(BUILD)/aarch64/sysroot
aarch64-tests: $(SYSROOT)/usr
	@$(MAKE) BUILD=$(BUILD)/aarch64 CXX=aarch64-linux-gnu-g++ AR=aarch64-linux-gnu-ar CXXFLAGS='-O1 -Wno-subobject-linkage' \
	    UNITS=1 PCH=1 \
	    CPPFLAGS='-isystem $</include' LDFLAGS='-L$</lib/aarch64-linux-gnu' GTEST_SOURCE=/usr/src/googletest/googletest \
	    RUNNER='qemu-aarch64 -cpu cortex-a72 -L /usr/aarch64-linux-gnu' \
	    TEST_SUITES='$(filter-out hfile htscodecs view,$(TEST_SUITES))' unit-tests

$(SYSROOT)/usr:
	$(call say,FETCH,$(@D)) tools/make/sysroot.sh $(@D) zlib1g-dev libdeflate-dev libzstd-dev libxxhash-dev

FUZZ_TARGETS ?= $(patsubst tests/fuzz/%_fuzz.cpp,%,$(wildcard tests/fuzz/*_fuzz.cpp))
FUZZ_SECONDS ?= 600

fuzz: $(BUILD)/fuzz-seeds
	@$(MAKE) $(ASAN) RUNNER='$(FIXED_ADDRESSES)' SEEDS=$< fuzz-here

$(BUILD)/fuzz-seeds: tests/fuzz/seeds.py $(TOOL) $(SHARED)
	$(call say,SEED,$@) rm -rf $@ && RANSACK_BUILD=$(BUILD) $(PYTHON) -B $< $@

fuzz-here: $(addprefix fuzz-,$(FUZZ_TARGETS))

fuzz-%: $(BUILD)/fuzz/%
	$(call say,FUZZ,$*) $(RUNNER) tests/fuzz/run.sh $< $(SEEDS) -max_total_time=$(FUZZ_SECONDS) $(FUZZ_OPTIONS)

$(BUILD)/fuzz/%: $(BUILD)/obj/tests/fuzz/%_fuzz.o $(ARCHIVE_FIXTURES) $(HTS_STATIC) $(STATIC)
	@mkdir -p $(@D)
	$(call say,LINK,$@) $(LINK) -fsanitize=fuzzer $^ -lhts $(LIBRARY_LIBS) -ldl -o $@
