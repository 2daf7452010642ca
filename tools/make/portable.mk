# One static program, for a machine where nothing can be installed. It is the ordinary build's objects, linked anew.

PORTABLE := $(BUILD)/portable/ransack

.PHONY: portable
portable: $(PORTABLE)

# Our rANS functions come before htscodecs', which are then left out. mount and serve would have to load libraries.
$(PORTABLE): $(call objects,tools/ransack tools/ransack/* plugin/folder plugin/htscodecs plugin/portable) \
             $(call optional_objects,plugin/mount plugin/serve,) $(ALIGNMENT_OBJECTS) $(STATIC)
	@mkdir -p $(@D)
	$(call say,LINK,$@) $(LINK) -static -s -Wl,--wrap=dlopen $^ -lhts -lhtscodecs -lbz2 -llzma $(LIBRARY_LIBS) -o $@

# A sanitizer's runtime cannot be linked statically.
end-to-end-programs: $(if $(SANITIZE),,portable)
