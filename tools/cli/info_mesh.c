/* `faultflow info`: what a mesh file holds. */
#include "../maps/map_file.h"
#include "../util/frame.h"
#include "info.h"

#include <stdio.h>

static int group_dimension(const fflow_mesh *mesh, const fflow_group *group)
{
    return mesh->dim - (group->kind == FFLOW_FACES);
}

static const char *group_kind(const fflow_group *group)
{
    return group->kind == FFLOW_FACES ? "faces" : "cells";
}

static int unmatched_count(const fflow_group *group)
{
    return group->kind == FFLOW_FACES ? group->count - group->boundary_count - group->interior_count
                                      : 0;
}

static void write_group(json *out, const fflow_mesh *mesh, const fflow_group *group)
{
    json_open_object(out, NULL);
    json_string(out, "name", group->name);
    json_number(out, "tag", group->tag);
    json_number(out, "dimension", group_dimension(mesh, group));
    json_string(out, "kind", group_kind(group));
    json_number(out, "count", group->count);
    json_number(out, "measure", group->measure);
    json_number(out, "boundary", group->boundary_count);
    json_number(out, "interior", group->interior_count);
    json_number(out, "unmatched", unmatched_count(group));
    json_close(out);
}

static void write_frame(json *out, const fflow_mesh *mesh)
{
    json_open_object(out, "frame");
    json_vector(out, "origin", mesh->origin, 3);
    json_open_array(out, "axes");
    for (int i = 0; i < mesh->dim; ++i) {
        double direction[3];
        frame_axis(mesh, i, direction);
        json_vector(out, NULL, direction, 3);
    }
    json_close(out);
    json_close(out);
}

static void write_mesh(const fflow_mesh *mesh, const monitor *watch)
{
    json out = {.depth = 0};
    json_open_object(&out, NULL);
    json_number(&out, "dimension", mesh->dim);
    json_number(&out, "vertices", mesh->used_vertex_count);
    json_number(&out, "nodes", mesh->vertex_count);
    json_number(&out, "cells", mesh->cell_count);
    json_number(&out, "measure", mesh->measure);
    info_write_extent(&out, &mesh->extent);
    if (frame_is_own(mesh))
        write_frame(&out, mesh);
    json_open_array(&out, "groups");
    for (int i = 0; i < mesh->group_count; ++i)
        write_group(&out, mesh, &mesh->groups[i]);
    json_close(&out);
    monitor_write_warnings(watch, &out);
    json_close(&out);
}

static void print_group(const fflow_group *group)
{
    print_name(*group->name ? group->name : "-", 20);
    printf(" %6d  %s %9d %13.7g", group->tag, group_kind(group), group->count, group->measure);
    if (group->boundary_count)
        printf("  %d on the boundary", group->boundary_count);
    if (group->interior_count)
        printf("  %d inside", group->interior_count);
    if (unmatched_count(group))
        printf("  %d not on any cell", unmatched_count(group));
    putchar('\n');
}

static void print_frame(const fflow_mesh *mesh)
{
    label origin = label_point(mesh->origin, 3);
    printf("frame     origin %s", origin.text);
    for (int i = 0; i < mesh->dim; ++i) {
        double direction[3];
        frame_axis(mesh, i, direction);
        label axis = label_point(direction, 3);
        printf(", axis %s", axis.text);
    }
    putchar('\n');
}

static void print_mesh(const fflow_mesh *mesh)
{
    printf("mesh      %dD, %d vertices, %d cells", mesh->dim, mesh->used_vertex_count,
           mesh->cell_count);
    if (mesh->vertex_count > mesh->used_vertex_count)
        printf(", %d unused nodes", mesh->vertex_count - mesh->used_vertex_count);
    putchar('\n');
    info_print_size(mesh->measure, mesh->dim, &mesh->extent);
    if (frame_is_own(mesh))
        print_frame(mesh);
    if (mesh->group_count > 0)
        printf("\n%-22s %6s  %-5s %9s %13s\n", "group", "tag", "of", "count", "measure");
    for (int i = 0; i < mesh->group_count; ++i)
        print_group(&mesh->groups[i]);
}

bool info_mesh(const inquiry *job)
{
    fflow_mesh *mesh;
    if (!file_load_mesh(job->ctx, job->args->input, NOWHERE, &mesh, job->why))
        return false;
    if (job->args->wants_json)
        write_mesh(mesh, job->watch);
    else
        print_mesh(mesh);
    return true;
}
