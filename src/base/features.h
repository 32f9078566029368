/* The optional features. A feature's parts are included under `#if FFLOWI_HAS(FEATURE)`, and called
 * through FFLOWI_CALL or FFLOWI_IF. The bundler follows those includes. */
#ifndef FFLOW_BASE_FEATURES_H
#define FFLOW_BASE_FEATURES_H

/* Whether a feature is in, for #if. Its switch is defined as nothing or as 1. */
#define FFLOWI_HAS(feature) FFLOWI_IF(feature, 1, 0)

/* Calls a function that takes the context first, or fails and names the switch. */
#define FFLOWI_CALL(feature, function, ctx, ...)                                                   \
    FFLOWI_IF(feature, function(ctx, __VA_ARGS__),                                                 \
              (fflowi_record_absence(#feature, ctx), (fflow_status)FFLOW_UNSUPPORTED))

#ifndef FAULTFLOW_MINIMAL
#define FFLOWI_IF(feature, with, without) with
#else
/* A switch that is set pastes into a name for a comma, which moves `with` into second place. */
#define FFLOWI_IF(feature, with, without) FFLOWI_IF_SET(FAULTFLOW_WITH_##feature, with, without)
#define FFLOWI_IF_SET(value, with, without) FFLOWI_PASTE(value, with, without)
#define FFLOWI_PASTE(value, with, without) FFLOWI_APPLY((FFLOWI_SET_##value with, without, 0))
#define FFLOWI_APPLY(arguments) FFLOWI_SECOND arguments
#define FFLOWI_SECOND(first, second, ...) second
#define FFLOWI_SET_ 0,
#define FFLOWI_SET_1 0,
#endif

/* A build with few features leaves some helpers and arguments unused. bundle.h ends this. */
#if defined(FAULTFLOW_MINIMAL) && defined(__GNUC__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-function"
#pragma GCC diagnostic ignored "-Wunused-parameter"
#pragma GCC diagnostic ignored "-Wunused-variable"
#endif

/* What the features need of each other, each before those that it brings. */
#if !FFLOWI_HAS(LAYERS) && FFLOWI_HAS(ESTIMATE)
#define FAULTFLOW_WITH_LAYERS
#endif
#if !FFLOWI_HAS(BOUNDS) && FFLOWI_HAS(ESTIMATE)
#define FAULTFLOW_WITH_BOUNDS
#endif
#if !FFLOWI_HAS(SURFACES) && FFLOWI_HAS(LAYERS)
#define FAULTFLOW_WITH_SURFACES
#endif
#if !FFLOWI_HAS(MIXED) && (FFLOWI_HAS(PATHLINES) || FFLOWI_HAS(TRACER))
#define FAULTFLOW_WITH_MIXED
#endif
#if !FFLOWI_HAS(MULTIGRID) &&                                                                      \
    (FFLOWI_HAS(TUNED) || FFLOWI_HAS(IMMERSED) || FFLOWI_HAS(CONDUITS) || FFLOWI_HAS(WELLS))
#define FAULTFLOW_WITH_MULTIGRID
#endif
#if !FFLOWI_HAS(MESHER) &&                                                                         \
    (FFLOWI_HAS(IMMERSED) || FFLOWI_HAS(BOUNDS) || FFLOWI_HAS(SURFACES) || FFLOWI_HAS(LAYERS))
#define FAULTFLOW_WITH_MESHER
#endif
#if !FFLOWI_HAS(BLOCKS) && FFLOWI_HAS(PUBLISHED)
#define FAULTFLOW_WITH_BLOCKS
#endif

#endif /* FFLOW_BASE_FEATURES_H */
