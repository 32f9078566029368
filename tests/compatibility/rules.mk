# `make compatibility` holds this version to the programs and case files of 1.0.0, which it takes
# from git's history. PROBLEMS=2000 compares the buffers of more random problems.
FIRST_RELEASE := 58c7e127051802977c3b3ece83fdd806ab61ef23

.PHONY: compatibility
compatibility: $(TOOL) $(LIBRARY)
	@if git cat-file -e $(FIRST_RELEASE) 2>/dev/null; then \
		BUILD=$(BUILD) RELEASE=$(FIRST_RELEASE) sh tests/run.sh tests/compatibility/release.sh; \
	else \
		echo "skipped: the comparison with 1.0.0, which is not in this copy's git history"; \
	fi
