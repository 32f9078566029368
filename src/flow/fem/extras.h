/* Unknowns that belong to no cell, those of conduits and of wells' bores, and the terms that join
 * them to the rest. Any symmetric terms that vanish for a constant are a sum of links. */
#ifndef FFLOW_FLOW_EXTRAS_H
#define FFLOW_FLOW_EXTRAS_H

#include "space.h"

/* The term conductance (x[behind] - x[ahead])^2, of either sign. With `ahead` -1, that is 0. */
typedef struct fflowi_link {
    int behind, ahead;
    double conductance;
    double mobility; /* of a rock that it is like: see linear/parts.h */
} fflowi_link;

/* Where the flow enters or leaves at one unknown:
 *   FFLOW_PRESSURE  it is fixed at the mean of its terminals' values, which share its outflow by
 *                   weights that sum to 1;
 *   FFLOW_INFLOW    value flows in;
 *   FFLOW_ROBIN     weight (x - value) flows out. */
typedef struct fflowi_terminal {
    int unknown, boundary; /* -1: no boundary of the problem */
    fflow_boundary_kind kind;
    double value, weight;
} fflowi_terminal;

/* The models that a space serves in turn must give the same pairs, and as many terminals. */
struct fflowi_extras {
    int first; /* the free ones are last among the free: one for each bore, then the conduits' */
    int first_held; /* a bore also has a fixed one, and uses either: see bore_links.h */
    struct fflowi_calibration *calibration;
    int *conduits; /* [conduit faces * dim] unknowns, at their corners or on their edges */
    fflowi_link *links;
    fflowi_terminal *terminals;
    int link_count, terminal_count;
};

static inline int fflowi_link_count(const fflowi_space *space)
{
    return FFLOWI_HAS_EXTRAS && space->extras ? space->extras->link_count : 0;
}

static inline int fflowi_terminal_count(const fflowi_space *space)
{
    return FFLOWI_HAS_EXTRAS && space->extras ? space->extras->terminal_count : 0;
}

static fflow_status fflowi_add_link(fflow_context *ctx, fflowi_extras *extras, int behind,
                                    int ahead, double conductance, double mobility)
{
    fflowi_link link = {behind, ahead, conductance, mobility};
    FFLOWI_GROW(ctx, extras->links, fflowi_link, (size_t)extras->link_count + 1);
    extras->links[extras->link_count] = link;
    extras->link_count += behind != ahead;
    return FFLOW_OK;
}

static fflow_status fflowi_add_terminal(fflow_context *ctx, fflowi_extras *extras,
                                        fflowi_terminal terminal)
{
    FFLOWI_GROW(ctx, extras->terminals, fflowi_terminal, (size_t)extras->terminal_count + 1);
    extras->terminals[extras->terminal_count++] = terminal;
    return FFLOW_OK;
}

/* Numbers the bores, in a space whose own free unknowns have their numbers. */
static fflow_status fflowi_extras_create(fflow_context *ctx, const void *owner,
                                         const fflowi_model *model, fflowi_space *space)
{
    fflowi_extras *extras = space->extras = FFLOWI_NEW(ctx, owner, fflowi_extras, 1);
    FFLOWI_NEED(extras);
    extras->links = FFLOWI_NEW_RAW(ctx, extras, fflowi_link, 16);
    extras->terminals = FFLOWI_NEW_RAW(ctx, extras, fflowi_terminal, 16);
    FFLOWI_NEED(extras->links && extras->terminals);
    extras->first = space->count;
    space->count += model->bore_count;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_EXTRAS_H */
