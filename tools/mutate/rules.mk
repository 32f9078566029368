# `make mutants SEED=2` counts the random slips in the numerical code that the tests catch.
.PHONY: mutants

mutants:
	$(PYTHON) tools/mutate/mutate.py --build $(BUILD)/mutants --seed $(or $(SEED),1) \
		src/flow src/sparse src/flow/paper:30
