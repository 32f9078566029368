/* The optional features. Each part that belongs to one is empty without its switch. */
#ifndef FFLOW_BASE_FEATURES_H
#define FFLOW_BASE_FEATURES_H

#ifndef FAULTFLOW_MINIMAL
#undef FAULTFLOW_WITH_SURFACES
#undef FAULTFLOW_WITH_LAYERS
#undef FAULTFLOW_WITH_READERS
#undef FAULTFLOW_WITH_SHAPE_READERS
#undef FAULTFLOW_WITH_WRITERS
#define FAULTFLOW_WITH_SURFACES
#define FAULTFLOW_WITH_LAYERS
#define FAULTFLOW_WITH_READERS
#define FAULTFLOW_WITH_SHAPE_READERS
#define FAULTFLOW_WITH_WRITERS
#endif

#define FFLOWI_FAIL_WITHOUT(ctx, feature)                                                          \
    FFLOWI_FAIL(ctx, FFLOW_UNSUPPORTED, "this needs a build with FAULTFLOW_WITH_%s", #feature)

#endif /* FFLOW_BASE_FEATURES_H */
