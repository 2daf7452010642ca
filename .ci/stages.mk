# The stages of .ci/run. They share one pool of jobs, so that no core idles while another stage has work. Each leaves
# NAME.log and, if it passed, NAME.ok.

LOGS := build/ci

GOALS_test := test build/bench/codecs
GOALS_clients := client-tests
GOALS_slurm := slurm-tests
GOALS_lint := lint
GOALS_asan := asan-tests
GOALS_tsan := tsan-tests
GOALS_aarch64 := aarch64-tests
GOALS_fuzz := fuzz FUZZ_SECONDS=5 FUZZ_OPTIONS=-seed=1

# These share the builds of others.
clients slurm: $(filter test,$(MAKECMDGOALS))
fuzz: $(filter test asan,$(MAKECMDGOALS))

.PHONY: $(MAKECMDGOALS)
$(MAKECMDGOALS):
	+@start=$$(date +%s); verdict=FAILED; \
	$(MAKE) --keep-going WERROR=1 PCH=1 $(or $(GOALS_$@),$(error no stage is called $@)) >$(LOGS)/$@.log 2>&1 && \
	    touch $(LOGS)/$@.ok && verdict=passed; \
	echo "$@: $$verdict after $$(($$(date +%s) - start)) s"
