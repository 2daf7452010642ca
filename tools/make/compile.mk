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
objects = $(patsubst %.cpp,$(BUILD)/obj/%.o,$(call in_units,$(call sources,$1)))

# With UNITS=1, neighbouring sources are compiled as one. UNIT_OF holds SOURCE=UNIT for each of those.
# Sources that share two folders are always linked together.
PYTHON ?= /usr/bin/python3
UNIT_DEPTH := 2
UNIT_OF := $(if $(UNITS),$(shell $(PYTHON) -B tools/make/units.py $(UNIT_DEPTH) $(BUILD)/units \
                                 $$(find codec plugin tools tests -name '*.cpp')))
in_units = $(sort $(foreach source,$1,$(or $(patsubst $(source)=%,%,$(filter $(source)=%,$(UNIT_OF))),$(source))))
members = $(patsubst %=$1,%,$(filter %=$1,$(UNIT_OF)))

# Starts a recipe line: prints a short line, or with V=1 the whole command.
say = $(if $(V),,@printf '  %-6s %s\n' '$1' '$2';)

# A precompiled header holds for one instruction set, so the kernels go without. Both compilers look for NAME.gch.
header_for = $(if $(PCH),$(if $(filter codec/kernels/%,$1),,$(BUILD)/pch/common$(if $(filter tests/%,$1),_test).hpp))

$(BUILD)/pch/%.gch: tools/make/% Makefile
	@mkdir -p $(@D) && cp $< $(@D)
	$(call say,CXX,$<) $(COMPILE) $(if $(findstring _test,$*),$(TEST_FLAGS)) \
	    $(if $(findstring clang,$(CXX)),-fpch-instantiate-templates) -x c++-header $< -o $@

$(BUILD)/pch/common_test.hpp.gch $(BUILD)/pch/common_test.hpp.pch: tools/make/common.hpp

# Tracing comparisons leads a fuzzer through a parser. In coding loops it only halves the speed.
$(addprefix $(BUILD)/obj/codec/,ans/%.o columns/%.o kernels/%.o): \
    OBJECT_FLAGS = $(if $(findstring fuzzer,$(SANITIZE)),-fno-sanitize-coverage=trace-cmp)

# These hold the version.
$(patsubst %,$(BUILD)/obj/%.o,codec/api/boundary tools/ransack/main tools/ransack/usage/manual): Makefile

COMPILE_OBJECT = $(COMPILE) $(call isa_flags,$*) $(OBJECT_FLAGS) $(addprefix -include ,$(call header_for,$*)) -c

$(BUILD)/obj/%.o: %.cpp | $$(addsuffix .gch,$$(call header_for,$$*))
	@mkdir -p $(@D)
	$(call say,CXX,$<) $(COMPILE_OBJECT) -MMD -MP $< -o $@

# Sources may be right and still clash. So if a unit fails, the verdict is that of its sources, compiled apart.
$(BUILD)/obj/%.unit.o: $(BUILD)/units/%.unit.cpp | $$(addsuffix .gch,$$(call header_for,$$*))
	@mkdir -p $(@D)
	$(call say,CXX,$*.unit) $(COMPILE_OBJECT) -MMD -MP $< -o $@ 2>$@.log && cat $@.log >&2 || { \
	    echo "Compiling the sources of $*.unit apart, for the reason in $@.log" && \
	    $(foreach source,$(call members,$*.unit.cpp),$(COMPILE_OBJECT) $(source) -o $@.$(subst /,-,$(source)).o &&) \
	    $(COMPILE_OBJECT) -MM -MP -MT $@ -MF $(@:.o=.d) $< && \
	    $(CXX) -r -nostdlib $(foreach source,$(call members,$*.unit.cpp),$@.$(subst /,-,$(source)).o) -o $@; }

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
