# Each folder of tests/ that holds *_test.cpp files makes one GoogleTest program. The end-to-end tests are pytest's.

TEST_SUITES := $(sort $(notdir $(patsubst %/,%,$(dir $(wildcard tests/*/*_test.cpp)))))
PYTHON ?= /usr/bin/python3
GTEST_LIBS ?= -lgtest_main -lgtest

.PHONY: test unit-tests end-to-end-tests

test: unit-tests end-to-end-tests
	@echo 'All tests passed.'

unit-tests: $(addprefix run-,$(TEST_SUITES))

# RUNNER is an emulator, when cross-compiling.
run-%: $(BUILD)/tests/%
	$(call say,TEST,$*) RANSACK_BUILD=$(BUILD) $(RUNNER) $< --gtest_brief=1 $(GTEST_OPTIONS)

run-htscodecs: $(CODEC_PLUGIN)

end-to-end-tests: all
	$(call say,TEST,pytest) RANSACK_BUILD=$(BUILD) $(PYTHON) -B -m pytest -q -rs -p no:cacheprovider $(or $(PYTEST_OPTIONS),tests)

# A test's own code is not worth optimising hard.
$(BUILD)/obj/tests/%.o: OBJECT_FLAGS = -O1

$(BUILD)/tests/%: $$(call objects,tests/$$* tests/support) $(STATIC)
	@mkdir -p $(@D)
	$(call say,LINK,$@) $(LINK) $^ $(GTEST_LIBS) $(LIBRARY_LIBS) -ldl -o $@

# Fuzzing. One clang build serves the fuzzers and the tests under ASan and UBSan.
FUZZ_TARGETS ?= $(patsubst tests/fuzz/%_fuzz.cpp,%,$(wildcard tests/fuzz/*_fuzz.cpp))
FUZZ_SECONDS ?= 600
SANITIZED := BUILD=$(BUILD)/asan CXX='$(or $(CLANG),clang++)' SANITIZE=address,undefined,fuzzer-no-link CXXFLAGS='-O1 -g1'

.PHONY: fuzz fuzzers fuzz-here

fuzz: $(TOOL)
	@$(MAKE) $(SANITIZED) fuzz-here SEED_TOOL=$(TOOL)

fuzzers: $(addprefix $(BUILD)/fuzz/,$(FUZZ_TARGETS))
fuzz-here: $(addprefix fuzz-,$(FUZZ_TARGETS))

fuzz-%: $(BUILD)/fuzz/%
	$(call say,FUZZ,$*) tests/fuzz/run.sh $< $(SEED_TOOL) $(FUZZ_SECONDS) $(FUZZ_OPTIONS)

$(BUILD)/fuzz/%: $(BUILD)/obj/tests/fuzz/%_fuzz.o $(HTS_STATIC) $(STATIC)
	@mkdir -p $(@D)
	$(call say,LINK,$@) $(LINK) -fsanitize=fuzzer $^ -lhts $(LIBRARY_LIBS) -ldl -o $@
