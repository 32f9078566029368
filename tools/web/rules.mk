# `make web` writes one self-contained page. It needs Debian's clang, lld, wasi-libc and
# libclang-rt-dev-wasm32. `make check-web` and `make bench-web` also need Chromium and Python.
WEB := $(BUILD)/web
WASM_CC ?= clang --target=wasm32-wasi
WASM_COMPILE = $(WASM_CC) -std=c99 $(WARNINGS) -O2 -I. -DFAULTFLOW_NO_STDIO
WEB_FEATURES := IMMERSED PUBLISHED ESTIMATE CHECKS CONDUITS WELLS PATHLINES

$(WEB)/library.o: tools/library.c faultflow.h
	@mkdir -p $(@D)
	$(WASM_COMPILE) -DFAULTFLOW_MINIMAL $(WEB_FEATURES:%=-DFAULTFLOW_WITH_%) -c $< -o $@

$(WEB)/faultflow.wasm: $(wildcard tools/web/*.[ch]) $(WEB)/library.o
	$(WASM_COMPILE) -nostartfiles -Wl,--no-entry,--strip-all,--stack-first,-z,stack-size=1048576 \
		$(filter-out %.h,$^) -o $@

$(WEB)/index.html: $(wildcard tools/web/page/*) tools/web/inline.awk $(WEB)/faultflow.wasm
	base64 < $(WEB)/faultflow.wasm > $(WEB)/faultflow.base64
	awk -v wasm=$(WEB)/faultflow.base64 -f tools/web/inline.awk tools/web/page/index.html > $@

.PHONY: web check-web bench-web
web: $(WEB)/index.html

# The test leaves its screenshots in $(WEB).
check-web: web $(TOOL)
	BUILD=$(BUILD) CC="$(CC)" PYTHONPATH=tools/web $(PYTHON) -B tests/web/test_page.py

bench-web: web
	$(PYTHON) -B tools/web/redraws.py $(WEB)/index.html
