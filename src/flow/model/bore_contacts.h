/* Lays the bores onto the mesh: follows each axis from cell to cell, and rings it with contacts. */
#ifndef FFLOW_FLOW_BORE_CONTACTS_H
#define FFLOW_FLOW_BORE_CONTACTS_H

#include "../../mesh/locate.h"
#include "bore_rays.h"
#include "signature.h"
#if FFLOWI_HAS(CONDUITS)
#include "bore_conduits.h"
#endif

/* One bore, while it is laid. */
typedef struct fflowi_drilling {
    fflow_context *ctx;
    const fflowi_model *model;
    const fflow_locator *locator;
    const fflow_well *well;
    fflowi_title title;
    int bore;
    fflowi_contact *stations; /* the centres of its rings */
    int station_count;
    double inside, outside; /* lengths of its axis */
    fflowi_vec stray;       /* a point of it that is outside */
} fflowi_drilling;

/* The part of a leg in one cell. */
typedef struct fflowi_pierced {
    int cell;
    double from, to;
} fflowi_pierced;

static fflowi_pierced fflowi_clip_leg(const fflowi_drilling *d, const fflowi_leg *leg, int cell,
                                      double from)
{
    fflowi_host t = fflowi_host_of(d->model, false, cell);
    fflowi_pierced p = {cell, from, leg->length};
    for (int k = 0; k < t.s.count; ++k) {
        double slope = fflowi_dot(t.gradients[k], leg->direction),
               weight = fflowi_host_weight(&t, k, leg->point) +
                        d->locator->slack * fflowi_norm(t.gradients[k]);
        if (weight + slope * p.from < 0 && weight + slope * p.to < 0)
            p.to = p.from;
        else if (weight + slope * p.from < 0)
            p.from = -weight / slope;
        else if (weight + slope * p.to < 0)
            p.to = -weight / slope;
    }
    return p;
}

/* The first such part that begins between `from` and `until`; of several, the longest. */
static fflowi_pierced fflowi_next_pierced(const fflowi_drilling *d, const fflowi_leg *leg,
                                          double from, double until)
{
    double slack = d->locator->slack;
    fflowi_vec ends[2] = {fflowi_step(leg->point, from, leg->direction),
                          fflowi_step(leg->point, until, leg->direction)};
    fflowi_search search = fflowi_search_in(fflowi_span_widen(fflowi_span_of(ends, 2), 2 * slack));
    fflowi_pierced best = {-1, until, until};
    for (int cell; (cell = fflowi_search_next(d->locator->tree, &search)) >= 0;) {
        fflowi_span span = fflowi_cell_span(d->model->mesh, cell);
        if (!fflowi_spans_meet(&search.span, &span))
            continue;
        fflowi_pierced p = fflowi_clip_leg(d, leg, cell, from);
        if (p.to > p.from + 100 * slack &&
            (p.from < best.from || (p.from == best.from && p.to > best.to)))
            best = p;
    }
    return best;
}

static fflow_status fflowi_add_station(fflowi_drilling *d, int cell, fflowi_vec foot, double length)
{
    fflowi_contact c = {
        d->bore, d->model->bores->leg_count - 1, false, cell, cell, {0, 0, 0, 0}, foot, length, 0};
    FFLOWI_GROW(d->ctx, d->stations, fflowi_contact, (size_t)d->station_count + 1);
    d->stations[d->station_count++] = c;
    d->inside += length;
    return FFLOW_OK;
}

/* Adds the leg from a to b, with a station at both Gauss points in each cell. */
static fflow_status fflowi_drill(fflowi_drilling *d, fflowi_vec a, fflowi_vec b)
{
    fflowi_bore *bore = &d->model->bores->items[d->bore];
    fflowi_vec way = fflowi_sub(b, a);
    fflowi_leg leg = {a, fflowi_unit(way), fflowi_norm(way), bore->radius, {false, false}};
    if (leg.length > 0)
        FFLOWI_TRY(fflowi_add_leg(d->ctx, d->model->bores, leg));
    for (double s = 0; s < leg.length;) {
        fflowi_pierced p = fflowi_next_pierced(d, &leg, s, s);
        p = p.cell >= 0 ? p : fflowi_next_pierced(d, &leg, s, leg.length);
        if (p.from - s > d->outside)
            d->stray = fflowi_step(a, (s + p.from) / 2, leg.direction);
        d->outside += p.from - s;
        if (d->station_count == 0 && d->well->is_vertical)
            bore->first = fflowi_step(a, p.from, leg.direction);
        for (int i = -1; p.cell >= 0 && i < 2; i += 2) {
            double along = p.from + (p.to - p.from) * (0.5 + i / sqrt(12));
            FFLOWI_TRY(fflowi_add_station(d, p.cell, fflowi_step(a, along, leg.direction),
                                          (p.to - p.from) / 2));
        }
        s = p.to;
    }
    return FFLOW_OK;
}

/* An end is closed if what lies just beyond it is outside, or is much tighter. */
static void fflowi_close_end(const fflowi_drilling *d, const fflowi_contact *station, int end)
{
    fflowi_leg *leg = &d->model->bores->legs[station->leg];
    fflowi_host t = fflowi_host_of(d->model, false, station->item);
    double beyond = leg->radius + 0.05 * fflowi_host_chord(&t, leg->direction),
           weights[FFLOWI_MAX_CORNERS];
    int cell = fflowi_locate(
        d->locator, fflowi_step(leg->point, end ? leg->length + beyond : -beyond, leg->direction),
        weights);
    leg->is_closed[end] = cell < 0 || fflowi_mean_mobility(d->model, cell) <
                                          0.37 * fflowi_mean_mobility(d->model, station->item);
}

/* Adds the legs and stations of an open interval: a part of a screen, or all of any other well. */
static fflow_status fflowi_drill_interval(fflowi_drilling *d, const double *points, int count)
{
    const fflow_mesh *mesh = d->model->mesh;
    fflowi_vec x = fflowi_vec_load(2, d->well->at), bottom = x;
    int first = d->station_count;
    if (mesh->dim == 2) {
        double weights[FFLOWI_MAX_CORNERS];
        int cell = fflowi_locate(d->locator, x, weights);
        fflowi_leg leg = {
            x, fflowi_axis(2), 0, d->model->bores->items[d->bore].radius, {true, true}};
        FFLOWI_TRY(fflowi_add_leg(d->ctx, d->model->bores, leg));
        return cell < 0 ? FFLOW_OK : fflowi_add_station(d, cell, x, 1);
    }
    x.at[2] = mesh->extent.upper[2];
    bottom.at[2] = mesh->extent.lower[2];
    if (d->well->is_vertical)
        FFLOWI_TRY(fflowi_drill(d, x, bottom));
    for (int k = 1; k < count; ++k)
        FFLOWI_TRY(fflowi_drill(d, fflowi_vec_load(3, FFLOWI_ROW(points, k - 1, 3)),
                                fflowi_vec_load(3, FFLOWI_ROW(points, k, 3))));
    for (int end = 0; d->station_count > first && end < 2; ++end)
        fflowi_close_end(d, &d->stations[end ? d->station_count - 1 : first], end);
    return FFLOW_OK;
}

/* A screen may pass through inactive rock, and a little beyond a surface that the mesh only
 * approximates. A slanted bore's wall leaves the domain a little before its axis does. */
static fflow_status fflowi_check_drilling(const fflowi_drilling *d, double lost)
{
    const fflowi_topology *topology = d->model->topology;
    const fflow_well *well = d->well;
    bool has_screen = fflowi_is_drawn(&well->screen);
    double radius = d->model->bores->items[d->bore].radius,
           allowed = (topology->is_approximate ? 0.1 : 1e-4) * d->inside;
    if (!has_screen && d->inside == 0)
        return FFLOWI_REJECT(d->ctx, well, "%s at %P is outside the domain, or in inactive rock",
                             d->title.text, 2, well->at);
    if (has_screen &&
        (d->inside == 0 ||
         (d->outside > allowed &&
          !(topology->has_inactive_rock && fflowi_box_holds(&topology->mesh.extent, d->stray, 0)))))
        return FFLOWI_REJECT(d->ctx, well, "%s: its screen is outside the domain at %P",
                             d->title.text, 3, d->stray.at);
    if (well->radius > 0 &&
        lost > (topology->mesh.dim == 2 ? 0 : fflowi_min(0.05 * d->inside, 30 * radius)))
        return FFLOWI_REJECT(d->ctx, well,
                             "%s: its radius of %g reaches past the domain's boundary",
                             d->title.text, radius);
    const fflow_box *box = &topology->mesh.extent;
    double widened = radius * fflowi_widening(&d->model->bores->items[d->bore]);
    if (well->skin < 0 &&
        2 * widened > fflowi_min(box->upper[0] - box->lower[0], box->upper[1] - box->lower[1]))
        return FFLOWI_REJECT(d->ctx, well,
                             "%s: a skin of %g is as good as a radius of %g, which reaches past "
                             "the domain's boundary",
                             d->title.text, well->skin, widened);
    if (radius < 0.01 * d->locator->slack)
        return FFLOWI_REJECT(d->ctx, well,
                             "%s: a radius of %g is too small to tell apart from the coordinates' "
                             "rounding",
                             d->title.text, radius);
    return FFLOW_OK;
}

static fflow_status fflowi_lay_bore(fflowi_drilling *d)
{
    fflowi_bores *bores = d->model->bores;
    const fflow_shape *screen = &d->well->screen;
    int first_contact = bores->contact_count;
    fflowi_mishaps mishaps = {0, 0};
    for (int part = 0, used = 0; part < (screen->points ? fflowi_part_count(screen, 3) : 1);
         ++part) {
        int first_leg = bores->leg_count, first = bores->contact_count, station = d->station_count,
            count = screen->points ? fflowi_part_size(screen, 3, part) : 0;
        FFLOWI_TRY(
            fflowi_drill_interval(d, count ? FFLOWI_ROW(screen->points, used, 3) : NULL, count));
        for (; station < d->station_count; ++station)
            FFLOWI_TRY(fflowi_add_ring(d->ctx, d->model, &d->stations[station], &mishaps));
        FFLOWI_TRY(fflowi_add_reach(d->ctx, bores, first_leg, first));
        used += count;
    }
    FFLOWI_TRY(fflowi_check_drilling(d, mishaps.lost));
    if (mishaps.stopped > 0.15 * d->inside && d->well->radius > 0 && !d->model->is_quiet)
        fflowi_warn(
            d->ctx,
            "%s is nearer to a fault than its cells can show, so its pressure or rate may be "
            "off by a tenth; lower the size or the fault_size",
            d->title.text);
    bores->items[d->bore].cell = bores->contacts[first_contact].item;
    if (FFLOWI_HAS(CONDUITS) && d->model->conduits)
        return FFLOWI_CALL(CONDUITS, fflowi_meet_conduits, d->ctx, d->model, d->stations,
                           d->station_count);
    return FFLOW_OK;
}

static fflowi_bore fflowi_bore_of(const fflow_problem *problem, int w, const fflow_mesh *mesh)
{
    const fflow_well *well = &problem->wells[w];
    fflowi_bore bore;
    FFLOWI_CLEAR(bore);
    bore.well = w;
    bore.is_held = well->control == FFLOW_AT_PRESSURE;
    bore.value = bore.is_held ? well->pressure : well->rate;
    bore.has_radius = well->radius > 0;
    bore.radius = bore.has_radius ? well->radius : 1e-6 * fflowi_box_diagonal(&mesh->extent);
    bore.skin = well->skin;
    bore.first = fflowi_vec_load(mesh->dim, well->screen.points ? well->screen.points : well->at);
    return bore;
}

/* Lays them all, once, in a model whose boundaries and conduits are laid. */
static fflow_status fflowi_lay_bores(fflow_context *ctx, const fflow_problem *problem,
                                     const fflow_locator *locator, fflowi_model *model)
{
    if (model->bores)
        return FFLOW_OK;
    FFLOWI_TRY(fflowi_check_bores(ctx, problem, NULL));
    fflowi_bores *bores = model->bores = FFLOWI_NEW(ctx, model, fflowi_bores, 1);
    FFLOWI_NEED(bores);
    bores->items = FFLOWI_NEW_RAW(ctx, bores, fflowi_bore, problem->well_count);
    bores->legs = FFLOWI_NEW_RAW(ctx, bores, fflowi_leg, 1);
    bores->contacts = FFLOWI_NEW_RAW(ctx, bores, fflowi_contact, 16);
    bores->reaches = FFLOWI_NEW_RAW(ctx, bores, fflowi_reach, 1);
    FFLOWI_NEED(bores->items && bores->legs && bores->contacts && bores->reaches);
    bores->well_count = problem->well_count;
    for (int w = 0; w < problem->well_count; ++w) {
        const fflow_well *well = &problem->wells[w];
        if (!fflowi_is_bore(well))
            continue;
        fflowi_drilling d = {ctx,
                             model,
                             locator,
                             well,
                             fflowi_title_of("well", well->name, w),
                             model->bore_count++,
                             FFLOWI_NEW_RAW(ctx, NULL, fflowi_contact, 2),
                             0,
                             0,
                             0,
                             {{0, 0, 0}}};
        FFLOWI_NEED(d.stations);
        bores->items[d.bore] = fflowi_bore_of(problem, w, model->mesh);
        FFLOWI_TRY(fflowi_lay_bore(&d));
        fflow_free(ctx, d.stations);
    }
    for (int i = 0; i < bores->contact_count; ++i) {
        int place[] = {bores->contacts[i].bore, bores->contacts[i].item,
                       bores->contacts[i].in_conduit};
        fflowi_hash(&bores->layout, place, sizeof place);
    }
    fflowi_refer_bores_to_datum(model);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_BORE_CONTACTS_H */
