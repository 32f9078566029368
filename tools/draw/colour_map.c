#include "colour_map.h"

#include <math.h>

static unsigned char srgb_channel(double light)
{
    light = fmin(fmax(light, 0), 1);
    double encoded = light <= 0.0031308 ? 12.92 * light : 1.055 * pow(light, 1 / 2.4) - 0.055;
    return (unsigned char)lround(255 * encoded);
}

/* From Ottosson's Oklab space, in which equal distances look equal. */
static colour from_oklab(double lightness, double a, double b)
{
    double l = pow(lightness + 0.3963377774 * a + 0.2158037573 * b, 3);
    double m = pow(lightness - 0.1055613458 * a - 0.0638541728 * b, 3);
    double s = pow(lightness - 0.0894841775 * a - 1.2914855480 * b, 3);
    return (colour){srgb_channel(4.0767416621 * l - 3.3077115913 * m + 0.2309699292 * s),
                    srgb_channel(-1.2684380046 * l + 2.6097574011 * m - 0.3413193965 * s),
                    srgb_channel(-0.0041960863 * l - 0.7034186147 * m + 1.7076147010 * s)};
}

colour colour_map(double fraction)
{
    /* The hue turns steadily. The chroma dips in the middle, where sRGB has no vivid teal. */
    double hue = 5.2 - 3.65 * fraction, off_middle = 2 * fraction - 0.92;
    double chroma = 0.089 + 0.066 * fmin(off_middle * off_middle * 1.8, 1) * (0.6 + 0.4 * fraction);
    return from_oklab(0.33 + 0.52 * fraction, chroma * cos(hue), chroma * sin(hue));
}
