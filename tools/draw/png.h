/* The PNG format, in 8-bit RGB. */
#ifndef TOOL_PNG_H
#define TOOL_PNG_H

#include "canvas.h"
#include "../util/text.h"

void png_encode(const canvas *image, buffer *out);

#endif
