# Each folder of tests/ that holds *_test.cpp files makes one GoogleTest program. The end-to-end tests are pytest's.

TEST_SUITES := $(sort $(notdir $(patsubst %/,%,$(dir $(wildcard tests/*/*_test.cpp)))))
PYTEST = $(PYTHON) -B -m pytest -q -rsfE -p no:cacheprovider

# Where no GoogleTest is installed for the target, GTEST_SOURCE names its source.
GTEST := $(if $(GTEST_SOURCE),$(BUILD)/obj/gtest-all.o $(BUILD)/obj/gtest_main.o,-lgtest_main -lgtest)

.PHONY: test unit-tests end-to-end-tests end-to-end-programs client-tests slurm-tests

test: unit-tests end-to-end-tests
	@echo 'All tests passed.'

unit-tests: $(addprefix run-,$(TEST_SUITES))

# RUNNER is an emulator, when cross-compiling.
run-%: $(BUILD)/tests/%
	$(call say,TEST,$*) RANSACK_BUILD=$(BUILD) $(RUNNER) $< --gtest_brief=1 $(GTEST_OPTIONS)

run-htscodecs: $(CODEC_PLUGIN)

# A job a folder, so that they run side by side. PYTEST_OPTIONS makes it one job.
PYTEST_SUITES := $(filter-out clients slurm,$(sort $(notdir $(patsubst %/,%,$(dir $(wildcard tests/*/test_*.py))))))
PYTEST_JOBS := $(addprefix pytest-,$(if $(PYTEST_OPTIONS),chosen,$(PYTEST_SUITES)))

.PHONY: $(PYTEST_JOBS)
end-to-end-tests: $(PYTEST_JOBS)
$(PYTEST_JOBS): pytest-%: end-to-end-programs
	$(call say,TEST,pytest $*) RANSACK_BUILD=$(BUILD) $(PYTEST) $(or $(PYTEST_OPTIONS),tests/$*)

end-to-end-programs: all $(BUILD)/tests/write-archives

# Other programs on archives: Picard, htsjdk, mosdepth, and igv.js in a browser. And --keep-checksum on their BAMs.
BROWSER_PACKAGES := igv@3.8.10 playwright-core@1.66.1

client-tests: all $(BUILD)/browser/node_modules/igv $(if $(shell command -v micromamba),$(BUILD)/libdeflate-1.8/lib)
	$(call say,TEST,clients) RANSACK_BUILD=$(BUILD) $(PYTEST) $(or $(PYTEST_OPTIONS),tests/clients)

$(BUILD)/browser/node_modules/igv:
	$(call say,FETCH,igv.js) npm install --silent --no-audit --no-fund --ignore-scripts --prefix $(BUILD)/browser \
	    $(BROWSER_PACKAGES)

# It deflates to other bytes than Debian's. Without micromamba, the tests that need it are skipped.
$(BUILD)/libdeflate-1.8/lib:
	$(call say,FETCH,libdeflate 1.8) micromamba create --quiet --yes --no-deps --prefix $(abspath $(@D)) \
	    --override-channels --channel conda-forge libdeflate=1.8

slurm-tests: all
	$(call say,TEST,slurm) RANSACK_BUILD=$(BUILD) $(PYTEST) $(or $(PYTEST_OPTIONS),tests/slurm)

# A test's own code is not worth optimising hard, nor tracing for a fuzzer.
TEST_FLAGS := -O1 $(if $(findstring fuzzer,$(SANITIZE)),-fno-sanitize=fuzzer-no-link)
$(BUILD)/obj/tests/%.o: OBJECT_FLAGS = $(TEST_FLAGS)

$(BUILD)/obj/gtest%.o: $(GTEST_SOURCE)/src/gtest%.cc
	@mkdir -p $(@D)
	$(call say,CXX,$<) $(CXX) -std=c++20 -I$(GTEST_SOURCE) -I$(GTEST_SOURCE)/include -c $< -o $@

$(BUILD)/tests/%: $$(call objects,tests/$$* tests/support) $$(TEST_PARTS_$$*) $(filter %.o,$(GTEST)) $(STATIC)
	@mkdir -p $(@D)
	$(call say,LINK,$@) $(LINK) $^ $(filter -l%,$(GTEST)) $(TEST_LIBS_$*) $(LIBRARY_LIBS) -ldl -o $@

ARCHIVE_FIXTURES := $(BUILD)/obj/tests/archive/fixtures.o
TEST_PARTS_hfile := $(ARCHIVE_FIXTURES) $(HTS_STATIC)
TEST_LIBS_hfile := -lhts
TEST_PARTS_view := $(ARCHIVE_FIXTURES) $(SHARING_OBJECTS) $(HTS_STATIC)
TEST_LIBS_view := -lhts
