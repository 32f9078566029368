# `make lessons` holds each lesson to the output quoted in its comment. UPDATE=1 rewrites that.
.PHONY: lessons
lessons: $(EXAMPLES)
	@UPDATE="$(UPDATE)" sh examples/check/lessons.sh $(BUILD) $(sort $(wildcard examples/[0-9]*.c))
