# `make bench` compares faultflow with FEniCS, PETSc, hypre and OPM Flow; tools/bench/install.sh
# gets those. ONLY names some of its parts, as in ONLY="paper threads".
BENCH := $(BUILD)/bench
BENCH_SOURCES := tools/bench/measure.c $(addprefix tools/util/,allocator.c platform.c memory.c text.c)
BENCH_MESHES := $(patsubst %,$(BUILD)/meshes/paper%.msh,2d-0.0029 2d-0.005 3d-0.05 3d-0.016)

$(BENCH)/measure: $(BENCH_SOURCES) $(LIBRARY)
	@mkdir -p $(@D)
	$(COMPILE) $^ $(LDLIBS) -o $@

$(BENCH)/measure-openmp: $(BENCH_SOURCES) tools/library.c faultflow.h
	@mkdir -p $(@D)
	$(COMPILE) -fopenmp $(filter %.c,$^) $(LDLIBS) -o $@

$(BENCH)/well_test $(BENCH)/tracer: $(BENCH)/%: tools/bench/%.c $(LIBRARY)
	@mkdir -p $(@D)
	$(COMPILE) $^ $(LDLIBS) -o $@

$(BENCH)/chart: tools/bench/chart.c $(PLOT_OBJECTS)
	@mkdir -p $(@D)
	$(COMPILE) $< $(PLOT_OBJECTS) $(LDLIBS) -o $@

.PHONY: bench bench-programs
bench-programs: $(BENCH)/well_test $(BENCH)/tracer $(BENCH)/measure $(BENCH)/chart

bench: $(TOOL) $(BENCH)/well_test $(BENCH)/measure $(BENCH)/measure-openmp $(BENCH)/chart $(BENCH_MESHES)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(PYTHON) tools/bench/bench.py $(BUILD) $(ONLY)
