# The benchmarks: whole files beside BAM and CRAM, and the codecs beside htscodecs.

CODEC_BENCH := $(BUILD)/bench/codecs

$(CODEC_BENCH): $(call objects,tools/bench) $(STATIC) | $(CODEC_PLUGIN)
	@mkdir -p $(@D)
	$(call say,LINK,$@) $(LINK) $^ -lbenchmark $(LIBRARY_LIBS) -ldl -o $@

SAMPLE_BAM := $(BUILD)/bench/simulated.bam

$(SAMPLE_BAM): tools/sample.py
	@mkdir -p $(@D)
	$(call say,GEN,$@) python3 $< 300000 >$@.sam && samtools view --no-PG -b -o $@ $@.sam && rm $@.sam

# REF=ref.fa is BAM's reference. BENCH_OPTIONS are further words for report.py, and may name the files themselves.
BENCH_BAM = $(if $(BAM),"$$BAM",$(if $(BENCH_OPTIONS),,$(SAMPLE_BAM)))

.PHONY: bench
bench: all $(CODEC_BENCH) $(if $(BAM)$(BENCH_OPTIONS),,$(SAMPLE_BAM))
	@python3 -B tools/bench/report.py --ransack $(TOOL) --out $(BUILD)/bench \
	    $(if $(REF),--against $(BENCH_BAM) "$$REF") $(BENCH_BAM) $(BENCH_OPTIONS)

# Apart from the others, as it takes minutes and 4 GB in TMPDIR.
.PHONY: bench-genome
bench-genome: $(TOOL)
	@python3 -B tools/bench/genome.py --ransack $(TOOL)

# The second decoder reads what this writes.
SIMULATORS := $(addprefix $(BUILD)/obj/tests/columns/,correlated.o genome.o protocols.o records.o simulate.o)
end-to-end-tests: $(BUILD)/tests/write-archives
$(BUILD)/tests/write-archives: $(BUILD)/obj/tests/format/write_archives.o $(SIMULATORS) $(ARCHIVE_FIXTURES) $(STATIC)
	@mkdir -p $(@D)
	$(call say,LINK,$@) $(LINK) $^ $(LIBRARY_LIBS) -o $@
