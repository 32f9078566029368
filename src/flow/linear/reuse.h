/* What a prepared solver keeps from one solve to the next: the cells' terms, and the
 * preconditioner. */
#ifndef FFLOW_FLOW_REUSE_H
#define FFLOW_FLOW_REUSE_H

#include "strategy.h"

static bool fflowi_have_same_mobilities(const fflowi_model *a, const fflowi_model *b)
{
    size_t count = (size_t)a->mesh->cell_count * (size_t)a->components, i = 0;
    while (a->components == b->components && i < count && a->mobilities[i] == b->mobilities[i])
        ++i;
    return i == count;
}

/* No cell couples the two sides of a fault, so those entries are the links' alone. */
static void fflowi_clear_link(void *job, int behind, int ahead, double conductance)
{
    const fflowi_equations *eq = (const fflowi_equations *)job;
    (void)conductance;
    if (ahead < 0 || ahead >= eq->space.free_count || behind >= eq->space.free_count)
        return;
    eq->matrix->values[fflowi_csr_place(eq->matrix, eq->stride, behind, ahead)] = 0;
    eq->matrix->values[fflowi_csr_place(eq->matrix, eq->stride, ahead, behind)] = 0;
}

/* Assembles equations, or if only their faults and boundaries have changed, only those. */
static fflow_status fflowi_equations_update(fflow_context *ctx, fflowi_equations *eq,
                                            bool keeps_cells)
{
    if (!eq->cell_row_sums)
        eq->cell_row_sums = FFLOWI_NEW_RAW(ctx, eq, double, eq->space.free_count);
    if (!keeps_cells)
        return eq->cell_row_sums ? fflowi_equations_assemble(ctx, eq) : FFLOW_OUT_OF_MEMORY;
    FFLOWI_COPY(eq->row_sums, eq->cell_row_sums, eq->space.free_count);
    fflowi_visit_links(eq, fflowi_clear_link, eq);
    fflowi_assemble_links(eq);
    return FFLOW_OK;
}

/* The matrix's diagonal, then the conductances of the faults and of the links. */
static double fflowi_reference_value(const fflowi_equations *eq, int i)
{
    int n = eq->space.free_count, link = i - n - eq->model->fault_face_count;
    if (FFLOWI_HAS_EXTRAS && link >= 0)
        return fabs(eq->space.extras->links[link].conductance);
    return i < n ? fflowi_csr_diagonal(eq->matrix, i) : eq->model->fault_faces[i - n].conductance;
}

/* A preconditioner stays good while no such value is far from the one that it was built for. */
static fflow_status fflowi_inherit_preconditioner(fflow_context *ctx, fflowi_linear_solver *earlier,
                                                  fflowi_linear_solver *s, double **references)
{
    int count =
        s->eq->space.free_count + s->eq->model->fault_face_count + fflowi_link_count(&s->eq->space);
    if (*references && fflowi_capacity(*references) < (size_t)count * sizeof(double)) {
        fflow_free(ctx, *references);
        *references = NULL;
    }
    double *built_for = *references =
        *references ? *references : FFLOWI_NEW(ctx, s->owner, double, count);
    FFLOWI_NEED(built_for);
    bool is_good = earlier->preconditioner && earlier->island_count == s->island_count;
    for (int i = 0; is_good && i < count; ++i) {
        double value = fflowi_reference_value(s->eq, i);
        is_good = value <= 1.5 * built_for[i] && built_for[i] <= 1.5 * value;
    }
    if (is_good) {
        s->preconditioner = earlier->preconditioner;
        s->strategy = earlier->strategy;
        return FFLOW_OK;
    }
    fflowi_drop_preconditioner(ctx, earlier);
    for (int i = 0; i < count; ++i)
        built_for[i] = fflowi_reference_value(s->eq, i);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_REUSE_H */
