/* Repeats the experiments of Chen and Biros's paper. `make paper` runs it; see docs/paper.md. */
#include "experiments.h"

#include <stdlib.h>
#include <string.h>

/* Paths are built in labels, which need room for a file's name too. */
#define MAX_FOLDER_LENGTH 110

static const study_scope scopes[] = {
    {"quick", false, 2, {0.025, 0.05}, {0.02, 1.0 / 30}, {2e-4, 0.01}},
    {"coarse", false, 3, {0.01, 0.04}, {0.00625, 0.025}, {1e-5, 0.002}},
    {"full", true, 3, {0, 0}, {0.004, 0.025}, {1e-6, 0.001}}};

static bool read_arguments(int argc, char **argv, study *s)
{
    if (argc < 3 || argc > 4)
        return false;
    for (int i = 0; i < LENGTH(scopes); ++i)
        if (strcmp(argv[1], scopes[i].name) == 0)
            s->scope = &scopes[i];
    s->folder = argv[2];
    s->data = argc > 3 ? argv[3] : NULL;
    return s->scope && strlen(s->folder) <= MAX_FOLDER_LENGTH &&
           (!s->data || strlen(s->data) <= MAX_FOLDER_LENGTH);
}

static void write_report(study *s)
{
    fprintf(
        s->report,
        "# The paper's experiments\n\nThe meshes are %s. The paper's values are in brackets, "
        "and `ratio` is our pressure error over the paper's. Times are CPU times; CG marks those "
        "not taken with the paper's solver.\n",
        s->scope->uses_gmsh ? "from Gmsh" : "boxes, refined at the fault");
    report_1d(s);
    for (int i = 0; i < CASE_COUNT; ++i) {
        case_runs *all = NEW(case_runs, 1);
        runs_measure(s, &paper_cases[i], all);
        report_tables(s, all);
        report_convergence(s, all);
        report_profiles(s, all);
        fflush(s->report);
        free(all);
    }
    report_eigenvalues(s);
}

int main(int argc, char **argv)
{
    study s = {0};
    if (!read_arguments(argc, argv, &s)) {
        fprintf(stderr,
                "usage: paper quick|coarse|full FOLDER [DATA], with paths of at most %d bytes\n",
                MAX_FOLDER_LENGTH);
        return 2;
    }
    label path = label_format("%s/results.md", s.folder);
    s.report = fopen(path.text, "w");
    if (s.report)
        write_report(&s);
    fflow_free_all(&s.ctx);
    if (!s.report || (ferror(s.report) | fclose(s.report))) {
        perror(path.text);
        return EXIT_FAILURE;
    }
    printf("wrote %s\n", path.text);
    return 0;
}
