/* A particle: where it is in the graph, and its clock. */
#ifndef FFLOW_FLOW_TRANSPORT_PARTICLE_H
#define FFLOW_FLOW_TRANSPORT_PARTICLE_H

#include "drift.h"

typedef struct fflowi_particle {
    const fflow_transport *t;
    int sense, node; /* the sense is -1 upstream */
    double weights[FFLOWI_MAX_CORNERS];
    double depths[2]; /* in a conduit: the shares of its thickness to each wall */
    double time, max_time;
    bool has_ended;
    fflow_ending ending;
    int index;
} fflowi_particle;

static void fflowi_end_particle(fflowi_particle *p, fflow_ending ending, int index)
{
    p->has_ended = true;
    p->ending = ending;
    p->index = index;
}

static fflowi_vec fflowi_particle_position(const fflowi_particle *p)
{
    int count;
    const fflow_mesh *mesh = p->t->model->mesh;
    const int *vertices = fflowi_node_vertices(p->t, p->node, &count);
    fflowi_simplex s = fflowi_simplex_gather(mesh->dim, mesh->vertices, vertices, count);
    return fflowi_simplex_point(&s, p->weights);
}

/* To the same point of another node, or out of the domain. */
static void fflowi_move_particle(fflowi_particle *p, int node)
{
    if (node >= p->t->first_outer) {
        fflowi_end_particle(p, FFLOW_ENDS_AT_BOUNDARY, node - p->t->first_outer);
        return;
    }
    int old_count, count;
    const int *old = fflowi_node_vertices(p->t, p->node, &old_count),
              *vertices = fflowi_node_vertices(p->t, node, &count);
    double weights[FFLOWI_MAX_CORNERS];
    FFLOWI_COPY(weights, p->weights, FFLOWI_MAX_CORNERS);
    for (int k = 0; k < count; ++k) {
        int same = fflowi_find(old, old_count, vertices[k]);
        p->weights[k] = same < 0 ? 0 : weights[same];
    }
    p->node = node;
}

/* Spends up to `time`, and returns how much. */
static double fflowi_spend_time(fflowi_particle *p, double time)
{
    double left = p->max_time - p->time;
    if (time > left)
        fflowi_end_particle(p, FFLOW_ENDS_IN_TIME, -1);
    p->time = time > left ? p->max_time : p->time + time;
    return fflowi_min(time, left);
}

#endif /* FFLOW_FLOW_TRANSPORT_PARTICLE_H */
