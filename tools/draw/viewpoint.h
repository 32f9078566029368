/* Which plane of a 3D solution to show, when the user names none. */
#ifndef TOOL_VIEWPOINT_H
#define TOOL_VIEWPOINT_H

#include "slice.h"

/* These try the view's plane in several places, so it must be cut again afterwards. */
plane viewpoint_choose_plane(slice *view);
plane viewpoint_choose_section(slice *view); /* a vertical one */

#endif
