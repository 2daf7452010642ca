# How a source file becomes an object. Sources are found by wildcard.

CXXFLAGS ?= -O3 -g1
MACHINE := $(shell $(CXX) -dumpmachine 2>/dev/null)
ARCH := $(firstword $(subst -, ,$(MACHINE)))

WARNINGS := -Wall -Wextra -Wshadow $(if $(WERROR),-Werror)
SANITIZER := $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all)
LANGUAGE := -std=c++20 -Icodec/include -Icodec -I. -Itests -DRANSACK_VERSION='"$(VERSION)"'
COMPILE = $(CXX) $(LANGUAGE) $(WARNINGS) -fPIC -fvisibility=hidden -fvisibility-inlines-hidden -ffp-contract=off \
          -ffunction-sections -fdata-sections $(SANITIZER) $(CPPFLAGS) $(CXXFLAGS)
LINK = $(CXX) -pthread -Wl,--gc-sections -Wl,--as-needed $(SANITIZER) $(LDFLAGS)

# Only the files in a kernel's own folder may use its instructions.
ISA_FLAGS_avx2 := -mavx2 -mbmi -mbmi2 -mfma -mlzcnt -mpopcnt
ISA_FLAGS_avx512 := $(ISA_FLAGS_avx2) -mavx512f -mavx512bw -mavx512cd -mavx512dq -mavx512vl
ISAS_x86_64 := avx2 avx512
ISAS_aarch64 := neon
isa_flags = $(ISA_FLAGS_$(notdir $(patsubst %/,%,$(dir $1))))

sources = $(sort $(wildcard $(addsuffix /*.cpp,$1)))
objects = $(patsubst %.cpp,$(BUILD)/obj/%.o,$(call sources,$1))

# Starts a recipe line: prints a short line, or with V=1 the whole command.
say = $(if $(V),,@printf '  %-6s %s\n' '$1' '$2';)

# A precompiled header holds for one instruction set, so the kernels go without. Both compilers look for NAME.gch.
header_for = $(if $(PCH),$(if $(filter codec/kernels/%,$1),,$(BUILD)/pch/common$(if $(filter tests/%,$1),_test).hpp))

$(BUILD)/pch/%.gch: tools/make/%
	@mkdir -p $(@D) && cp $< $(@D)
	$(call say,CXX,$<) $(COMPILE) $(if $(findstring _test,$*),$(TEST_FLAGS)) \
	    $(if $(findstring clang,$(CXX)),-fpch-instantiate-templates) -x c++-header $< -o $@

# Tracing comparisons leads a fuzzer through a parser. In coding loops it only halves the speed.
$(addprefix $(BUILD)/obj/codec/,ans/%.o columns/%.o kernels/%.o): \
    OBJECT_FLAGS = $(if $(findstring fuzzer,$(SANITIZE)),-fno-sanitize-coverage=trace-cmp)

$(BUILD)/obj/%.o: %.cpp | $$(addsuffix .gch,$$(call header_for,$$*))
	@mkdir -p $(@D)
	$(call say,CXX,$<) $(COMPILE) $(call isa_flags,$<) $(OBJECT_FLAGS) $(addprefix -include ,$(call header_for,$<)) \
	    -MMD -MP -c $< -o $@

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
