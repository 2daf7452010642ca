# The benchmarks: whole files beside BAM and CRAM, and the codecs beside htscodecs.

CODEC_BENCH := $(BUILD)/bench/codecs

$(CODEC_BENCH): $(call objects,tools/bench) $(STATIC) | $(CODEC_PLUGIN)
	@mkdir -p $(@D)
	$(call say,LINK,$@) $(LINK) $^ -lbenchmark $(LIBRARY_LIBS) -ldl -o $@
