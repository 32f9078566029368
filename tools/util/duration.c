#include "duration.h"

time_unit duration_unit(double time, bool is_in_seconds)
{
    static const time_unit units[] = {
        {"yr", 365.25 * 86400}, {"d", 86400}, {"h", 3600}, {"min", 60}};
    for (int i = 0; is_in_seconds && i < LENGTH(units); ++i)
        if (time >= units[i].size)
            return units[i];
    return (time_unit){is_in_seconds ? "s" : "", 1};
}

label duration_label(double time, bool is_in_seconds)
{
    const time_unit unit = duration_unit(time, is_in_seconds);
    return label_format("%.6g%s%s", time / unit.size, *unit.name ? " " : "", unit.name);
}
