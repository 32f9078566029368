# `make portability` runs every script here; `make portability-NAME` runs one. They need the
# compilers and emulators that .ci/packages lists.
PORTABILITY_CHECKS := layers compilers switches features names threads fast_math arm powerpc

.PHONY: portability $(PORTABILITY_CHECKS:%=portability-%)

portability: faultflow.h
	@mkdir -p $(BUILD)
	@BUILD=$(BUILD) sh tests/run.sh $(PORTABILITY_CHECKS:%=tests/portability/%.sh)

$(PORTABILITY_CHECKS:%=portability-%): portability-%: faultflow.h
	@mkdir -p $(BUILD)
	@BUILD=$(BUILD) sh tests/run.sh tests/portability/$*.sh
