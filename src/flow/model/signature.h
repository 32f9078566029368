/* A hash of everything in a problem that a prepared solver has built on. */
#ifndef FFLOW_FLOW_SIGNATURE_H
#define FFLOW_FLOW_SIGNATURE_H

#include "problem.h"

/* FNV-1a */
static void fflowi_hash(uint64_t *hash, const void *data, size_t size)
{
    for (size_t i = 0; i < size; ++i)
        /* NOLINTNEXTLINE(*UndefinedBinaryOperatorResult): callers pass whole, set values */
        *hash = (*hash ^ ((const unsigned char *)data)[i]) * UINT64_C(0x100000001B3);
    ++*hash;
}

static void fflowi_hash_place(uint64_t *hash, const char *name, const fflow_box *box)
{
    fflowi_hash(hash, name, name && !box->dim ? strlen(name) : 0);
    fflowi_hash(hash, box->lower, (size_t)box->dim * sizeof(double));
    fflowi_hash(hash, box->upper, (size_t)box->dim * sizeof(double));
}

static void fflowi_hash_shape(uint64_t *hash, const fflow_shape *shape, int dim)
{
    fflowi_hash(hash, shape->points,
                shape->points && shape->point_count > 0
                    ? (size_t)shape->point_count * (size_t)dim * sizeof(double)
                    : 0);
    fflowi_hash(hash, shape->part_sizes,
                shape->part_sizes && shape->part_count > 0 ? (size_t)shape->part_count * sizeof(int)
                                                           : 0);
}

static void fflowi_hash_fault(uint64_t *hash, const fflow_fault *fault, int dim)
{
    fflowi_hash(hash, fault->name, fflowi_has_shape(fault) ? 0 : strlen(fault->name));
    fflowi_hash_shape(hash, &fault->shape, dim);
    fflowi_hash_shape(hash, &fault->trace, 2);
    *hash += (fault->may_miss != 0) + 2U * (fault->permeability_along > 0);
}

/* A horizon's callback counts as the same while its address and its user are. */
static void fflowi_hash_layers(uint64_t *hash, const fflow_problem *problem)
{
    fflowi_hash(hash, problem->sizes, sizeof problem->sizes);
    fflowi_hash_shape(hash, &problem->outline, 2);
    for (int i = 0; problem->horizons && i < problem->horizon_count; ++i) {
        const fflow_horizon *h = &problem->horizons[i];
        double numbers[] = {h->level,      h->origin[0],  h->origin[1],
                            h->spacing[0], h->spacing[1], (double)h->column_count};
        fflowi_hash(hash, numbers, sizeof numbers);
        fflowi_hash(hash, &h->at, sizeof h->at);
        fflowi_hash(hash, &h->user, sizeof h->user);
        if (h->values && h->column_count > 0 && h->row_count > 0)
            fflowi_hash(hash, h->values,
                        (size_t)h->column_count * (size_t)h->row_count * sizeof(double));
    }
    for (int r = 0; r < problem->rock_count; ++r) {
        const fflow_rock *rock = &problem->rocks[r];
        *hash += rock->is_inactive != 0;
        fflowi_hash_shape(hash, &rock->polygon, 2);
        fflowi_hash(hash, &rock->first_layer, sizeof(int));
        fflowi_hash(hash, &rock->last_layer, sizeof(int));
    }
    for (int b = 0; b < problem->boundary_count; ++b)
        fflowi_hash_shape(hash, &problem->boundaries[b].line, 2);
}

/* Word by word, since this is done at every solve. Each step can be undone, so no one change goes
 * unseen. */
static void fflowi_hash_array(uint64_t *hash, const void *data, int count, size_t item_size)
{
    uint64_t sum = *hash, word;
    size_t size = data && count > 0 ? (size_t)count * item_size : 0, done = 0;
    for (; done + sizeof word <= size; done += sizeof word) {
        memcpy(&word, (const char *)data + done, sizeof word);
        sum = (sum ^ word ^ sum >> 29) * UINT64_C(0x9E3779B97F4A7C15);
    }
    *hash = sum;
    if (size > 0)
        fflowi_hash(hash, (const char *)data + done, size - done);
}

static void fflowi_hash_mesh(uint64_t *hash, const fflow_mesh *mesh)
{
    size_t dim = (size_t)mesh->dim;
    fflowi_hash_array(hash, mesh->vertices, mesh->vertex_count, dim * sizeof(double));
    fflowi_hash_array(hash, mesh->cells, mesh->cell_count, (dim + 1) * sizeof(int));
    fflowi_hash(hash, mesh->origin, sizeof mesh->origin);
    fflowi_hash(hash, mesh->axes, sizeof mesh->axes);
    for (int g = 0; mesh->groups && g < mesh->group_count; ++g) {
        const fflow_group *group = &mesh->groups[g];
        fflowi_hash(hash, group->name, group->name ? strlen(group->name) : 0);
        fflowi_hash(hash, &group->tag, sizeof group->tag);
        fflowi_hash_array(hash, group->members, group->count,
                          (group->kind == FFLOW_FACES ? dim : 1) * sizeof(int));
    }
}

static uint64_t fflowi_signature(const fflow_problem *problem)
{
    const fflow_options *o = &problem->options;
    const fflow_mesh *mesh = problem->mesh;
    uint64_t hash = UINT64_C(0xCBF29CE484222325);
    double lengths[] = {problem->size, problem->fault_size, problem->tip_size, o->margin,
                        o->accuracy};
    int counts[] = {mesh ? mesh->vertex_count : 0,
                    mesh ? mesh->cell_count : 0,
                    (int)o->method,
                    (int)o->linear,
                    o->saddle_point != 0,
                    o->estimate != 0,
                    problem->rock_count,
                    problem->fault_count,
                    problem->boundary_count,
                    fflowi_has_given_values(problem)};
    fflowi_hash(&hash, lengths, sizeof lengths);
    fflowi_hash(&hash, counts, sizeof counts);
    if (mesh)
        fflowi_hash_mesh(&hash, mesh);
    fflowi_hash_place(&hash, NULL, &problem->box);
    for (int r = 0; r < problem->rock_count; ++r)
        fflowi_hash_place(&hash, NULL, &problem->rocks[r].box);
    for (int f = 0; f < problem->fault_count; ++f)
        fflowi_hash_fault(&hash, &problem->faults[f], fflowi_problem_dim(problem));
    for (int b = 0; b < problem->boundary_count; ++b) {
        fflowi_hash_place(&hash, problem->boundaries[b].name, &problem->boundaries[b].box);
        hash += problem->boundaries[b].kind == FFLOW_PRESSURE;
    }
    fflowi_hash_layers(&hash, problem);
    return hash;
}

#endif /* FFLOW_FLOW_SIGNATURE_H */
