# Variables: BUILD (output folder), CXX, CXXFLAGS, LDFLAGS, SANITIZE (as for -fsanitize=), WERROR=1.

VERSION := 1.0.0
SOVERSION := 1
BUILD ?= build
CXXFLAGS ?= -O3 -g1
ARCH := $(firstword $(subst -, ,$(shell $(CXX) -dumpmachine)))

WARNINGS := -Wall -Wextra -Wshadow $(if $(WERROR),-Werror)
SANITIZER := $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all)
LANGUAGE := -std=c++20 -Icodec/include -Icodec -I. -Itests -DRANSACK_VERSION='"$(VERSION)"'
COMPILE = $(CXX) $(LANGUAGE) $(WARNINGS) -fPIC -fvisibility=hidden -fvisibility-inlines-hidden -ffp-contract=off \
          -ffunction-sections -fdata-sections $(SANITIZER) $(CPPFLAGS) $(CXXFLAGS)
LINK = $(CXX) -pthread -Wl,--gc-sections -Wl,--as-needed $(SANITIZER) $(LDFLAGS)

ISA_FLAGS_avx2 := -mavx2 -mbmi -mbmi2 -mfma -mlzcnt -mpopcnt
ISA_FLAGS_avx512 := $(ISA_FLAGS_avx2) -mavx512f -mavx512bw -mavx512cd -mavx512dq -mavx512vl
ISAS_x86_64 := avx2 avx512
ISAS_aarch64 := neon
isa_flags = $(ISA_FLAGS_$(notdir $(patsubst %/,%,$(dir $1))))

sources = $(sort $(wildcard $(addsuffix /*.cpp,$1)))
objects = $(patsubst %.cpp,$(BUILD)/obj/%.o,$(call sources,$1))

RANS_DIRS := codec/base codec/ans codec/cram codec/cram/*/ codec/kernels \
             $(addprefix codec/kernels/,scalar $(ISAS_$(ARCH)))
LIBRARY_OBJECTS := $(call objects,$(RANS_DIRS:/=) codec/columns codec/columns/* codec/archive codec/api)
LIBRARY_LIBS := -lzstd -ldeflate -lxxhash -lz
ALIGNMENT_OBJECTS := $(call objects,plugin/alignment)
STATIC := $(BUILD)/lib/libransack.a

.PHONY: all test clean
.SECONDEXPANSION:
.SECONDARY:
.DELETE_ON_ERROR:

all: $(STATIC)

$(BUILD)/obj/%.o: %.cpp
	@mkdir -p $(@D)
	$(COMPILE) $(call isa_flags,$<) -MMD -MP -c $< -o $@

$(STATIC): $(LIBRARY_OBJECTS)
	@mkdir -p $(@D)
	rm -f $@ && $(AR) rcs $@ $^

$(BUILD)/lib/libransack-htscodecs.so: $(call objects,plugin/htscodecs) $(STATIC) plugin/htscodecs/exports.map
	$(LINK) -shared -Wl,-z,defs -Wl,--version-script=$(lastword $^) $(filter-out %.map,$^) -o $@

$(BUILD)/bin/ransack: $(call objects,tools/ransack tools/ransack/*) $(ALIGNMENT_OBJECTS) $(STATIC)
	@mkdir -p $(@D)
	$(LINK) $^ -lhts $(LIBRARY_LIBS) -o $@

# Each folder of tests/ that holds *_test.cpp files makes one GoogleTest program.
TEST_SUITES := $(sort $(notdir $(patsubst %/,%,$(dir $(wildcard tests/*/*_test.cpp)))))

$(BUILD)/tests/%: $$(call objects,tests/$$* tests/support) $(STATIC)
	@mkdir -p $(@D)
	$(LINK) $^ -lgtest_main -lgtest $(LIBRARY_LIBS) -ldl -o $@

test: all $(addprefix $(BUILD)/tests/,$(TEST_SUITES))
	set -e; for suite in $(TEST_SUITES); do $(BUILD)/tests/$$suite --gtest_brief=1; done

clean:
	rm -rf $(BUILD)

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
