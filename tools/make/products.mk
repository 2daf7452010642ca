# The libraries, the plugins and the tool.

LIBRARY_OBJECTS := $(call objects,codec/* $(patsubst %,codec/%/*,ans archive columns columns/* cram reference) \
                                  $(addprefix codec/kernels/,scalar $(ISAS_$(ARCH))))
ALIGNMENT_OBJECTS := $(call objects,plugin/files plugin/formats plugin/formats/* plugin/view)

# mount and serve load their libraries when they run. Without a library's header, or with WITH_FUSE= or WITH_HTTP=, the
# command is built to say so.
has_header = $(shell $(CXX) $(CPPFLAGS) -E -xc -DFUSE_USE_VERSION=31 -include $1 /dev/null >/dev/null 2>&1 && echo yes)
WITH_FUSE := $(call has_header,fuse3/fuse_lowlevel.h)
WITH_HTTP := $(call has_header,microhttpd.h)
optional_objects = $(call $(if $2,filter-out,filter),%/absent.o,$(call objects,$1))
SHARING_OBJECTS := $(call objects,plugin/folder) $(call optional_objects,plugin/mount,$(WITH_FUSE)) \
                   $(call optional_objects,plugin/serve,$(WITH_HTTP))
LIBRARY_LIBS := -lzstd -ldeflate -lxxhash -lz

STATIC := $(BUILD)/lib/libransack.a
HTS_STATIC := $(BUILD)/lib/libransack-hts.a
SHARED := $(BUILD)/lib/libransack.so $(BUILD)/lib/libransack-hts.so
CODEC_PLUGIN := $(BUILD)/lib/libransack-htscodecs.so
FIELDS_LIBRARY := $(BUILD)/lib/libransack-fields.so
HFILE_PLUGIN := $(BUILD)/lib/htslib/hfile_ransack.so
TOOL := $(BUILD)/bin/ransack

# Exports what the map among the prerequisites lists. Clang leaves a sanitizer's runtime to the program.
LINK_SHARED = $(LINK) -shared $(if $(SANITIZE),,-z defs) -Wl,--version-script=$(filter %.map,$^) \
              $(filter-out %.map,$^) -o $@

# Loading the C++ runtime, into the tool and again into the program that it execs, costs a tenth of a small region's
# time. So the tool and the plugins, whose interfaces are C's, carry the parts that they use. CXX_RUNTIME= links it.
CXX_RUNTIME := $(if $(SANITIZE),,$(if $(filter /%,$(shell $(CXX) -print-file-name=libstdc++.a)),-static-libstdc++))

.PHONY: all demo
all: $(TOOL) $(STATIC) $(HTS_STATIC) $(SHARED) $(CODEC_PLUGIN) $(FIELDS_LIBRARY) $(HFILE_PLUGIN)

demo: all
	@tools/demo.sh $(TOOL) $(if $(BAM),"$$BAM")

$(STATIC): $(LIBRARY_OBJECTS)
$(HTS_STATIC): $(call objects,plugin/hfile) $(ALIGNMENT_OBJECTS)
$(STATIC) $(HTS_STATIC):
	@mkdir -p $(@D)
	$(call say,AR,$@) rm -f $@ && $(AR) qcs $@ $^

$(BUILD)/lib/libransack.so.$(VERSION): $(LIBRARY_OBJECTS) codec/api/exports.map
	@mkdir -p $(@D)
	$(call say,LINK,$@) $(LINK_SHARED) -Wl,-soname,libransack.so.$(SOVERSION) $(LIBRARY_LIBS)

# The scheme twice over: for a program to link and register, and for htslib to load. Neither is ever unloaded, as
# htslib keeps pointers into it.
SCHEME_PARTS := $(call objects,plugin/hfile) $(HTS_STATIC) $(STATIC)

$(BUILD)/lib/libransack-hts.so.$(VERSION): $(SCHEME_PARTS) plugin/hfile/library.map
	$(call say,LINK,$@) $(LINK_SHARED) -Wl,-soname,libransack-hts.so.$(SOVERSION) -z nodelete -lhts $(LIBRARY_LIBS) -ldl

$(HFILE_PLUGIN): $(SCHEME_PARTS) plugin/hfile/plugin.map
	@mkdir -p $(@D)
	$(call say,LINK,$@) $(LINK_SHARED) $(CXX_RUNTIME) -z nodelete -lhts $(LIBRARY_LIBS) -ldl

$(SHARED): %: %.$(VERSION)
	@ln -sf $(<F) $@.$(SOVERSION) && ln -sf $(@F).$(SOVERSION) $@

$(CODEC_PLUGIN): $(call objects,plugin/htscodecs) $(STATIC) plugin/htscodecs/exports.map
	$(call say,LINK,$@) $(LINK_SHARED) $(CXX_RUNTIME) -Wl,-soname,$(@F)

$(FIELDS_LIBRARY): $(call objects,plugin/fields) plugin/fields/exports.map
	@mkdir -p $(@D)
	$(call say,LINK,$@) $(LINK_SHARED) -Wl,-soname,$(@F) -ldl

$(BUILD)/obj/plugin/fields/%.o: OBJECT_FLAGS = -fno-exceptions

# The command line has no hot loops, and large headers.
$(BUILD)/obj/tools/ransack/%.o: OBJECT_FLAGS = -O1

# Another choice of parts makes no source newer, so this file changes with it.
CHOICE := fuse:$(WITH_FUSE),http:$(WITH_HTTP)
.PHONY: another-choice
$(BUILD)/choice: $(if $(filter $(CHOICE),$(shell cat $(BUILD)/choice 2>/dev/null)),,another-choice)
	@mkdir -p $(@D) && echo $(CHOICE) >$@

# The codec plugin comes before htslib, so that the tool's CRAM runs on it.
$(TOOL): $(call objects,tools/ransack tools/ransack/*) $(SHARING_OBJECTS) $(ALIGNMENT_OBJECTS) $(STATIC) \
         $(CODEC_PLUGIN) $(BUILD)/choice
	@mkdir -p $(@D)
	$(call say,LINK,$@) $(LINK) $(CXX_RUNTIME) $(filter %.o %.a,$^) -Wl,-rpath,'$$ORIGIN/../lib' \
	    -Wl,--no-as-needed $(filter %.so,$^) -Wl,--as-needed -lhts $(LIBRARY_LIBS) -ldl -o $@
