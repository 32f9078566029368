# `make install PREFIX=dir [DESTDIR=dir]`, `make uninstall`, `make dist` and `make check-package`.
PREFIX ?= /usr/local
VERSION := $(shell sed -n 's/^.define FFLOW_VERSION "\(.*\)"/\1/p' src/api.h)
ARCHIVE := $(BUILD)/faultflow-$(VERSION).tar.gz

# Nothing that is installed names the prefix, so the tree can be moved. The package files do not
# depend on the processor, so they go under share/.
INSTALL_ROOT = $(DESTDIR)$(PREFIX)
CMAKE_FILES := faultflow-config.cmake faultflow-config-version.cmake

.PHONY: install uninstall dist check-package

$(BUILD)/package/%: tools/package/%.in src/api.h
	@mkdir -p $(@D)
	sed 's/@VERSION@/$(VERSION)/' $< > $@

install: $(TOOL) faultflow.h $(addprefix $(BUILD)/package/,faultflow.pc $(CMAKE_FILES))
	mkdir -p $(foreach dir,bin include share/pkgconfig share/cmake/faultflow,"$(INSTALL_ROOT)/$(dir)")
	install -m 755 $(TOOL) "$(INSTALL_ROOT)/bin"
	install -m 644 faultflow.h "$(INSTALL_ROOT)/include"
	install -m 644 $(BUILD)/package/faultflow.pc "$(INSTALL_ROOT)/share/pkgconfig"
	install -m 644 $(CMAKE_FILES:%=$(BUILD)/package/%) "$(INSTALL_ROOT)/share/cmake/faultflow"

uninstall:
	rm -f $(foreach file,bin/faultflow include/faultflow.h share/pkgconfig/faultflow.pc \
		$(CMAKE_FILES:%=share/cmake/faultflow/%),"$(INSTALL_ROOT)/$(file)")
	-rmdir "$(INSTALL_ROOT)/share/cmake/faultflow"

# The last commit, so that an archive holds nothing that the history does not.
dist:
	@test -e .git || { echo "make dist needs a git checkout" >&2; exit 2; }
	@mkdir -p $(BUILD)
	git archive --prefix=faultflow-$(VERSION)/ -o $(ARCHIVE) HEAD

check-package: dist
	@BUILD=$(BUILD) ARCHIVE=$(ARCHIVE) VERSION=$(VERSION) sh tests/run.sh tools/package/check-package.sh
