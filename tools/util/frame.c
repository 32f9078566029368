#include "frame.h"

#include <math.h>

double dot(const double *a, const double *b, int dim)
{
    double sum = 0;
    for (int i = 0; i < dim; ++i)
        sum += a[i] * b[i];
    return sum;
}

bool is_nan(double x)
{
    return !(fabs(x) <= HUGE_VAL);
}

void frame_axis(const fflow_mesh *mesh, int index, double direction[3])
{
    bool is_given = dot(mesh->axes[index], mesh->axes[index], 3) > 0;
    for (int k = 0; k < 3; ++k)
        direction[k] = is_given ? mesh->axes[index][k] : k == index;
}

bool frame_is_level(const fflow_mesh *mesh)
{
    for (int i = 0; mesh && i < mesh->dim; ++i)
        if (*frame_axis_name(mesh, i) != "xyz"[i])
            return false;
    return true;
}

bool frame_is_own(const fflow_mesh *mesh)
{
    return mesh && (!frame_is_level(mesh) || dot(mesh->origin, mesh->origin, 3) > 0);
}

const char *frame_axis_name(const fflow_mesh *mesh, int index)
{
    static const char *const names[] = {"x", "y", "z"};
    double direction[3];
    frame_axis(mesh, index, direction);
    for (int k = 0; k < 3; ++k)
        if (direction[k] == 1 && mesh->origin[k] == 0)
            return names[k];
    return index == 0 ? "u" : "v";
}

void frame_vector(const fflow_mesh *mesh, const double vector[3], double *local)
{
    for (int i = 0; i < mesh->dim; ++i) {
        double direction[3];
        frame_axis(mesh, i, direction);
        local[i] = dot(direction, vector, 3);
    }
}

bool frame_point(const fflow_mesh *mesh, const double point[3], double *local)
{
    double offset[3], size = 0;
    for (int k = 0; k < 3; ++k)
        offset[k] = point[k] - mesh->origin[k];
    frame_vector(mesh, offset, local);
    for (int i = 0; i < mesh->dim; ++i) {
        double direction[3];
        frame_axis(mesh, i, direction);
        for (int k = 0; k < 3; ++k)
            offset[k] -= local[i] * direction[k];
        size = fmax(size, mesh->extent.upper[i] - mesh->extent.lower[i]);
    }
    /* Typed coordinates on a tilted plane are good to four or five digits. */
    return sqrt(dot(offset, offset, 3)) <= 1e-4 * size;
}

void frame_to_space(const fflow_mesh *mesh, const double *local, double point[3])
{
    for (int k = 0; k < 3; ++k)
        point[k] = mesh->origin[k];
    for (int i = 0; i < mesh->dim; ++i) {
        double direction[3];
        frame_axis(mesh, i, direction);
        for (int k = 0; k < 3; ++k)
            point[k] += local[i] * direction[k];
    }
}
