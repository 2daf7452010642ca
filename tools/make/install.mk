# The tool finds its plugins in ../lib, so an installed tree works wherever it is moved.

PREFIX ?= /usr/local
ROOT = "$(DESTDIR)$(PREFIX)"

HEADERS := $(wildcard codec/include/ransack/*)
WORKFLOW := $(filter-out %/__pycache__,$(wildcard tools/workflow/*))
MANUAL := $(BUILD)/share/ransack.1
COMPLETION := $(BUILD)/share/bash-completion/ransack
FILLED_IN := pkgconfig/ransack.pc pkgconfig/ransack-hts.pc \
             cmake/ransack/ransack-config.cmake cmake/ransack/ransack-config-version.cmake
SUBSTITUTIONS = $(foreach name,PREFIX VERSION SOVERSION LIBRARY_LIBS,-e 's|@$(name)@|$(subst &,\&,$($(name)))|')

# A staged tree is not the running system, and only root may write the loader's cache.
REFRESH_LOADER = if [ -z "$(DESTDIR)" ] && [ "$$(id -u)" = 0 ]; then PATH="$$PATH:/sbin" ldconfig; fi

.PHONY: install uninstall deb
all: $(MANUAL) $(COMPLETION)

$(MANUAL) $(COMPLETION): $(TOOL)
	@mkdir -p $(@D)
	$(call say,GEN,$@) $(TOOL) --generate $(if $(filter $(MANUAL),$@),man,bash-completion) >$@

install: all
	install -D -m 755 -t $(ROOT)/bin $(TOOL)
	install -D -m 644 -t $(ROOT)/lib $(STATIC) $(HTS_STATIC) $(SHARED:=.$(VERSION)) $(CODEC_PLUGIN) $(FIELDS_LIBRARY)
	cp -Pf $(SHARED) $(SHARED:=.$(SOVERSION)) $(ROOT)/lib
	install -D -m 644 -t $(ROOT)/lib/htslib $(HFILE_PLUGIN)
	install -D -m 644 -t $(ROOT)/include/ransack $(HEADERS)
	install -D -m 644 -t $(ROOT)/share/man/man1 $(MANUAL)
	install -D -m 644 -t $(ROOT)/share/bash-completion/completions $(COMPLETION)
	install -D -m 644 -t $(ROOT)/share/ransack/workflow $(WORKFLOW)
	install -D -m 644 -t $(ROOT)/share/doc/ransack LICENSE $(wildcard README.md)
	install -D -m 644 -t $(ROOT)/share/doc/ransack/docs $(wildcard docs/*.*)
	set -e; for file in $(FILLED_IN); do \
	    text=$$(sed $(SUBSTITUTIONS) "tools/package/$${file##*/}.in"); \
	    printf '%s\n' "$$text" | install -D -m 644 /dev/stdin $(ROOT)/lib/$$file; \
	done
	@$(REFRESH_LOADER)

uninstall:
	rm -f $(addprefix $(ROOT)/,bin/ransack share/man/man1/ransack.1 share/bash-completion/completions/ransack)
	rm -f $(addprefix $(ROOT)/lib/,$(FILLED_IN) htslib/$(notdir $(HFILE_PLUGIN)) \
	    $(notdir $(STATIC) $(HTS_STATIC) $(CODEC_PLUGIN) $(FIELDS_LIBRARY)) \
	    $(notdir $(SHARED) $(SHARED:=.$(SOVERSION)) $(SHARED:=.$(VERSION))))
	rm -rf $(addprefix $(ROOT)/,include/ransack lib/cmake/ransack share/ransack share/doc/ransack)
	@$(REFRESH_LOADER)

deb: all
	@rm -rf $(BUILD)/deb
	@$(MAKE) --silent install DESTDIR=$(abspath $(BUILD))/deb/debian/ransack PREFIX=/usr
	@tools/package/deb.sh $(BUILD)/deb $(VERSION) $(BUILD)
