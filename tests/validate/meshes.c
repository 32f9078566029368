/* Other people's meshes, held to the tables in $DATA/meshes. */
#include "../test_io.h"

#define MAX_COLUMNS 12

typedef struct row {
    char text[2048], *column[MAX_COLUMNS];
} row;

enum {
    FILE_NAME,
    DIM = 6,
    NODE_COUNT,
    CELL_COUNT,
    MEASURE,
    EXPECTED
};
enum {
    KIND = 1,
    TAG,
    NAME,
    CELLS,
    BOUNDARY_FACES,
    INTERIOR_FACES,
    UNMATCHED_FACES
};

static row entry; /* of index.tsv */

static int integer_of(const char *text)
{
    return (int)strtol(text, NULL, 10);
}

static const char *data_path(const char *folder, const char *name)
{
    static char path[4096];
    snprintf(path, sizeof path, "%s/meshes/%s%s", getenv("DATA"), folder, name);
    /* Of name.{node,ele}, take the first. */
    char *brace = strchr(strrchr(path, '/'), '{');
    if (brace)
        snprintf(brace, sizeof path - (size_t)(brace - path), "node");
    return path;
}

static int read_row(FILE *table, row *r)
{
    char *at = table ? fgets(r->text, sizeof r->text, table) : NULL;
    for (int i = 0; at && i < MAX_COLUMNS; ++i) {
        r->column[i] = at;
        at += strcspn(at, "\t\r\n");
        if (*at)
            *at++ = '\0';
    }
    return at != NULL;
}

static void check_group(const fflow_mesh *mesh, char *const *column)
{
    fflow_group_kind kind = strcmp(column[KIND], "cell") ? FFLOW_FACES : FFLOW_CELLS;
    fflow_group group = group_of(mesh, kind, NULL, integer_of(column[TAG]));
    /* The table lists this partition interface, which must not become a group. */
    if (kind == FFLOW_FACES && strstr(entry.column[5], "partition-interface") && !*column[NAME]) {
        CHECK(group.count == -1);
        return;
    }
    CHECK(strcmp(group.name, column[NAME]) == 0);
    CHECK_NEAR(group.boundary_count, integer_of(column[BOUNDARY_FACES]), 0);
    CHECK_NEAR(group.interior_count, integer_of(column[INTERIOR_FACES]), 0);
    CHECK_NEAR(group.count - group.boundary_count - group.interior_count,
               integer_of(column[kind == FFLOW_CELLS ? CELLS : UNMATCHED_FACES]), 0);
}

static void check_groups(const fflow_mesh *mesh)
{
    FILE *table = fopen(data_path("", "groups.tsv"), "r");
    if (!CHECK(table))
        return;
    for (row r; read_row(table, &r);)
        if (!strcmp(r.column[FILE_NAME], entry.column[FILE_NAME]) && integer_of(r.column[TAG]) != 0)
            check_group(mesh, r.column);
    (void)fclose(table);
}

static void check_refusal(fflow_status status)
{
    static const char *const causes[] = {"non-planar", "MSH 4.0", "one piece"};
    CHECK(status == FFLOW_UNSUPPORTED);
    for (int i = 0; i < COUNT(causes); ++i)
        if (strstr(entry.column[EXPECTED], causes[i]))
            CHECK_CONTAINS(ctx.error.message, causes[i]);
}

static int unsplit_cell_count(const fflow_mesh *mesh)
{
    int count = 0;
    for (int cell = 0, first = 0; mesh->parents && cell < mesh->cell_count; ++cell)
        if (cell + 1 == mesh->cell_count || mesh->parents[cell + 1] != mesh->parents[cell]) {
            count += cell == first;
            first = cell + 1;
        }
    return count;
}

static void check_entry(void)
{
    fflow_mesh *mesh;
    fflow_status status =
        fflow_mesh_load(&ctx, data_path("files/", entry.column[FILE_NAME]), &mesh);
    /* Of a mesh with other cells than simplices, the table counts only the simplices. */
    const char *split_measure = strstr(entry.column[EXPECTED], "the measure is ");
    if (!split_measure && strncmp(entry.column[EXPECTED], "refuse", 6) == 0) {
        check_refusal(status);
        return;
    }
    REQUIRE_OK(&ctx, status);
    CHECK_NEAR(mesh->dim, integer_of(entry.column[DIM]), 0);
    CHECK_NEAR(mesh->vertex_count, integer_of(entry.column[NODE_COUNT]), 0);
    CHECK(!mesh->parents == !split_measure);
    if (split_measure) {
        CHECK_NEAR(mesh->measure / strtod(strrchr(split_measure, ' '), NULL), 1, 1e-10);
        CHECK(unsplit_cell_count(mesh) == integer_of(entry.column[CELL_COUNT]));
        return;
    }
    CHECK_NEAR(mesh->cell_count, integer_of(entry.column[CELL_COUNT]), 0);
    CHECK_NEAR(mesh->measure / strtod(entry.column[MEASURE], NULL), 1, 1e-10);
    check_groups(mesh);
}

static void exports_of_one_square_agree(void)
{
    static const char *const names[] = {
        "neg_twogroups_41.msh", "neg_twogroups_41b.msh", "param_22.msh",
        "param_41b.msh",        "part_22.msh",           "part_41.msh",
        "saveall_41.msh",       "twogroups_22.msh",      "twogroups_22b.msh"};
    fflow_mesh *mesh;
    for (int i = 0; i < COUNT(names); ++i) {
        REQUIRE_OK(&ctx, fflow_mesh_load(&ctx, data_path("generated/", names[i]), &mesh));
        CHECK(mesh->cell_count == 46 && mesh->group_count == 5 && ctx.warning_count == 0);
        CHECK(group_of(mesh, FFLOW_FACES, "main fault", 0).interior_count == 3);
    }
    REQUIRE_OK(&ctx, fflow_mesh_load(&ctx, data_path("generated/", "saveall_22.msh"), &mesh));
    CHECK_CONTAINS(last_warning, "Mesh.SaveAll");
    CHECK_REFUSED(fflow_mesh_load(&ctx, data_path("generated/", "nosurf_41.msh"), &mesh),
                  FFLOW_BAD_INPUT, "Physical Surface");
}

int main(void)
{
    FILE *index = getenv("DATA") ? fopen(data_path("", "index.tsv"), "r") : NULL;
    if (!read_row(index, &entry))
        return puts("FAIL cannot read $DATA/meshes/index.tsv"), 1;
    while (read_row(index, &entry)) {
        start_afresh();
        check_run(check_entry, entry.column[FILE_NAME]);
    }
    (void)fclose(index);
    RUN_AFRESH(exports_of_one_square_agree);
    return CHECK_EXIT_STATUS;
}
