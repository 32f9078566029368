# `make petsc` builds and runs the example that solves with PETSc, found through pkg-config.
$(BUILD)/examples/petsc: examples/petsc/petsc.c faultflow.h
	@mkdir -p $(@D)
	$(COMPILE) $$(pkg-config --cflags PETSc mpi-c | sed 's/-I/-isystem /g') $< \
		$$(pkg-config --libs PETSc mpi-c) $(LDLIBS) -o $@

.PHONY: petsc
petsc: $(BUILD)/examples/petsc
	$< -pc_type hypre | awk '{ print; flow = $$2 } END { exit !(flow > 0.4681 && flow < 0.4691) }'
