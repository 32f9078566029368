/* What passes between the library and page/worker.js. The worker describes a scene, asks for a
 * solution, and is sent named arrays and texts. */
#ifndef WEB_BRIDGE_H
#define WEB_BRIDGE_H

#include "faultflow.h"

#ifdef __wasm__
#define EXPORT(name) __attribute__((export_name(#name))) name
#define IMPORT(name) __attribute__((import_module("page"), import_name(#name))) name
#else
#define EXPORT(name) name
#define IMPORT(name) name
#endif

#define TRY(call)                                                                                  \
    do {                                                                                           \
        fflow_status status_ = (call);                                                             \
        if (status_ != FFLOW_OK)                                                                   \
            return status_;                                                                        \
    } while (0)

/* The scene's box. */
#define WIDTH 2.0
#define HEIGHT 1.0

/* The worker copies these, and adds them to its list of that name. */
void IMPORT(send_numbers)(const char *list, const double *numbers, int count);
void IMPORT(send_text)(const char *list, const char *text);

extern fflow_context context;
extern fflow_problem problem;
extern fflow_solution *solution; /* the latest */

#endif
