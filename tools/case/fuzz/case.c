/* A libFuzzer target for case files. What follows a '|' is an override, as from --set. */
#include "../case.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Calls back into a fault's transmissibility, as the library would. */
static void evaluate_fields(const fflow_problem *problem)
{
    const double x[FFLOW_MAX_DIM] = {0.25, 0.5, 0.75};
    for (int i = 0; i < problem->fault_count; ++i) {
        const fflow_field *field = &problem->faults[i].transmissibility_field;
        double value;
        if (field->at)
            field->at(field->user, x, &value);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const uint8_t *bar = size ? memchr(data, '|', size) : NULL;
    size_t case_size = bar ? (size_t)(bar - data) : size;
    char *override = NEW(char, size + 1);
    if (bar)
        memcpy(override, bar + 1, size - case_size - 1);

    fflow_context ctx = {0};
    case_file file = {.ctx = &ctx, .path = "fuzz.ini", .opens_no_files = true};
    const char *overrides[] = {override};
    if (case_parse(&file, (fflow_bytes){data, case_size}, overrides, bar != NULL))
        evaluate_fields(&file.problem);
    else if (!*file.why.message)
        abort();
    case_free(&file);
    free(override);
    if (ctx.bytes != 0)
        abort();
    return 0;
}
