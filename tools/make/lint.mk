# Formatters and linters, over all the code, tests included.

FILES := $(shell find codec plugin tools tests .ci -type f -not -path '*/.snakemake/*' 2>/dev/null)
SHELL_SCRIPTS := $(filter %.sh .ci/run,$(FILES))
PYTHON_FILES := $(filter %.py,$(FILES))
TIDY_FILES ?= $(filter %.cpp,$(FILES))

RUFF_VERSION := 0.17.4
RUFF := $(BUILD)/ruff/node_modules/@astral-sh/ruff-wasm-nodejs

.PHONY: lint lint-format lint-tidy lint-shell lint-python tidy-passes

lint: lint-format lint-shell lint-python lint-tidy

lint-format:
	$(call say,LINT,clang-format) clang-format --dry-run --Werror $(filter %.cpp %.hpp %.c %.h,$(FILES))

lint-shell:
	$(call say,LINT,shellcheck) shellcheck $(SHELL_SCRIPTS)

lint-python: $(RUFF)
	$(call say,LINT,ruff) node tools/make/ruff.cjs $(abspath $(RUFF)) $(PYTHON_FILES)
	$(call say,LINT,mypy) mypy --strict --cache-dir=$(BUILD)/mypy $(filter-out tests/%,$(PYTHON_FILES))

# Debian 12 has no ruff, but its makers publish it for Node.js.
$(RUFF):
	$(call say,FETCH,ruff) npm install --silent --no-audit --no-fund --ignore-scripts --prefix $(BUILD)/ruff \
	    @astral-sh/ruff-wasm-nodejs@$(RUFF_VERSION)

# The NEON kernels are read as aarch64 code.
tidy_flags = $(LANGUAGE) $(WARNINGS) $(call isa_flags,$1) \
             $(if $(filter codec/kernels/neon/%,$1),--target=aarch64-linux-gnu)

# The analyser's default budget of paths for each function would triple the time. A test spends any budget on the
# branches of GoogleTest's macros.
analyser = -Xclang -analyzer-config -Xclang max-nodes=$(if $(filter tests/%,$1),4000,20000)

# $(call tidy,FILE,CHECKS,FLAGS) speaks only if it fails.
tidy = { findings=$$(clang-tidy --quiet --config-file=.clang-tidy --checks='$2' $1 -- $3 2>&1) || \
         { printf '%s\n' "$$findings"; false; }; }

# Every check on one file.
tidy/%: %
	$(call say,TIDY,$<) $(call tidy,$<,,$(call tidy_flags,$<) $(call analyser,$<))

# The same checks on all files, in two passes. Those that match patterns spend their time walking the standard headers,
# so they read units. The analyser reads each file alone, since it skips a function that it has followed a call into.
PATTERNS_ONLY := -clang-analyzer-*
ANALYSER_ONLY := -bugprone-*,-misc-*,-modernize-*,-performance-*,-readability-*

lint-tidy:
	@$(MAKE) BUILD=$(BUILD)/tidy UNITS=1 UNIT_DEPTH=1 PCH=1 tidy-passes

tidy-passes: $(addprefix match/,$(call in_units,$(TIDY_FILES))) $(addprefix analyse/,$(TIDY_FILES))

match = $(call tidy,$1,$(PATTERNS_ONLY),$(call tidy_flags,$1))

match/%.cpp: %.cpp
	$(call say,TIDY,$<) $(call match,$<)

# As in a build, the verdict on a unit that fails is that on its sources. They also give the right line numbers.
match/%.unit.cpp: $(BUILD)/units/%.unit.cpp
	$(call say,TIDY,$*.unit) $(call tidy,$<,$(PATTERNS_ONLY),$(call tidy_flags,$*)) >$<.log || \
	    { echo "Reading the sources of $*.unit apart, for the reason in $<.log"; status=0; \
	      $(foreach source,$(call members,$*.unit.cpp),$(call match,$(source)) || status=1;) exit $$status; }

analyse/%: % $$(addsuffix .pch,$$(call header_for,$$*))
	$(call say,PATHS,$<) $(call tidy,$<,$(ANALYSER_ONLY),$(call tidy_flags,$<) $(call analyser,$<) \
	    $(addprefix -include-pch ,$(filter %.pch,$^)))

# Only the clang that clang-tidy came with writes headers that it can read.
$(BUILD)/pch/%.pch: tools/make/% Makefile
	@mkdir -p $(@D)
	$(call say,CXX,$<) "$$(dirname "$$(realpath "$$(command -v clang-tidy)")")/clang++" $(LANGUAGE) \
	    -Xclang -setup-static-analyzer -fpch-instantiate-templates -x c++-header $< -o $@
