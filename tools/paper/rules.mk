# make paper [QUICK=1 | FULL=1] [LAPACKE=1] [DATA=folder]: see docs/paper.md.
PAPER := $(BUILD)/paper
PAPER_SCOPE := $(if $(filter 1,$(FULL)),full,$(if $(filter 1,$(QUICK)),quick,coarse))
PAPER_PROGRAM := $(PAPER)/paper$(if $(filter 1,$(LAPACKE)),-lapacke)
PAPER_RUNS := $(PAPER)/runs-$(PAPER_SCOPE)
PAPER_MESHES := $(patsubst %,$(PAPER)/meshes/2d-%.msh,0.1 0.05 0.025 0.02 0.01 0.005 0.004) \
	$(patsubst %,$(PAPER)/meshes/3d-%.msh,0.2 0.1 0.05 0.04 0.025 0.02 0.01)
PAPER_INPUTS := $(wildcard tools/paper/*.[ch]) $(PLOT_OBJECTS)
GMSH ?= gmsh
LAPACKE_LIBS ?= -llapacke

.PHONY: paper
paper: $(PAPER_PROGRAM) $(PAPER_RUNS)/stamp
	$(PAPER_PROGRAM) $(PAPER_SCOPE) $(PAPER) $(if $(DATA),"$(DATA)/reference")

$(PAPER)/paper: $(PAPER_INPUTS) $(LIBRARY)
	@mkdir -p $(@D)
	$(COMPILE) $(filter %.c %.o,$^) $(LDFLAGS) $(LDLIBS) -o $@

$(PAPER)/paper-lapacke: $(PAPER_INPUTS) $(PAPER)/library-lapacke.o
	$(COMPILE) $(filter %.c %.o,$^) $(LDFLAGS) $(LAPACKE_LIBS) $(LDLIBS) -o $@

$(PAPER)/library-lapacke.o: tools/library.c faultflow.h
	@mkdir -p $(@D)
	$(COMPILE) -DFAULTFLOW_USE_LAPACKE -c $< -o $@

# Finished runs are kept until something that they depend on changes.
$(PAPER)/runs-full/stamp: $(PAPER_MESHES)
$(PAPER_RUNS)/stamp: faultflow.h $(addprefix tools/paper/,main.c printed.c runs.c runs.h study.c)
	@rm -rf $(@D) && mkdir -p $(@D) && touch $@

$(PAPER)/meshes/2d-%.msh: meshes/paper2d.geo
	@mkdir -p $(@D)
	$(GMSH) -v 1 -2 -bin -setnumber h $* $< -o $@

# Gmsh's default algorithm is too slow for the finest mesh.
$(PAPER)/meshes/3d-%.msh: meshes/paper3d.geo
	@mkdir -p $(@D)
	$(GMSH) -v 1 -3 -bin $(if $(filter 0.01,$*),-algo hxt -nt 1) -setnumber h $* $< -o $@
