# Formatters and linters, over all the code, tests included.

FILES := $(shell find codec plugin tools tests .ci -type f -not -path '*/.snakemake/*' 2>/dev/null)
SHELL_SCRIPTS := $(filter %.sh .ci/run,$(FILES))
PYTHON_FILES := $(filter %.py,$(FILES))
TIDY_FILES ?= $(filter %.cpp,$(FILES))

RUFF_VERSION := 0.17.4
RUFF := $(BUILD)/ruff/node_modules/@astral-sh/ruff-wasm-nodejs

.PHONY: lint lint-format lint-tidy lint-shell lint-python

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

lint-tidy: $(TIDY_FILES:%=tidy/%)

# The NEON kernels are read as aarch64 code.
tidy_target = $(if $(filter codec/kernels/neon/%,$1),--target=aarch64-linux-gnu)

# The analyser's default budget of paths for each function would triple the time. A test spends any budget on the
# branches of GoogleTest's macros.
analyser = -Xclang -analyzer-config -Xclang max-nodes=$(if $(filter tests/%,$1),4000,20000)

tidy/%: %
	$(call say,TIDY,$<) findings=$$(clang-tidy --quiet $< -- $(LANGUAGE) $(WARNINGS) $(call isa_flags,$<) \
	    $(call tidy_target,$<) $(call analyser,$<) 2>&1) || { printf '%s\n' "$$findings"; exit 1; }
