#include "arguments.h"

#include "../case/numbers.h"
#include "../util/platform.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char arguments_help[] =
    "faultflow: Darcy flow in rock cut by thin faults\n"
    "\n"
    "usage: faultflow solve CASE.ini [OPTION]...\n"
    "       faultflow info FILE [--json] [--out FILE.vtp] [--set mesh.utm_zone=11N]\n"
    "       faultflow --help | --version\n"
    "\n"
    "  --set SECTION.KEY=VALUE  override the case, as in \"fault main.transmissibility=2\"\n"
    "  --probe POINTS.csv       report the pressure and velocity at one point a row\n"
    "  --particles STARTS.csv   follow one particle from each row\n"
    "  --backward               follow them upstream\n"
    "  --max-time \"10 yr\"       and no longer than this\n"
    "  --out FILE               write .vtu (the solution), .pvd (the same at each time), .png (a\n"
    "                           picture), .vtp (faults, wells and pathlines), .csv (the probes),\n"
    "                           .msh (the mesh as solved) or .mtx (the system)\n"
    "  --show WHAT              what the picture shows: pressure, concentration, or against time\n"
    "                           drawdown[:NAME] or breakthrough[:NAME]; one for each .png\n"
    "  --slice z=0.5            the plane, or layer=N, that a picture of a 3D case shows\n"
    "  --sensitivity OUTPUT     differentiate outflow:BOUNDARY, pressure:X,Y[,Z], pressure:WELL\n"
    "                           or rate:WELL\n"
    "  --json                   print JSON in place of the summary\n"
    "\n"
    "'info' describes a mesh, a fault file or a grid. A small case:\n"
    "\n"
    "  [mesh]\n"
    "  box = 0 0, 2 1           # or: file = model.msh\n"
    "  size = 0.05\n"
    "  [fault main]\n"
    "  points = 1 0.3, 1 0.7\n"
    "  transmissibility = 0.02\n"
    "  [boundary xmin]\n"
    "  pressure = 1\n"
    "  [boundary xmax]\n"
    "  pressure = 0\n"
    "\n"
    "Exit status: 0 solved, 1 bad input or failed I/O, 2 bad usage, 3 not converged or\n"
    "accuracy not reached. Every key is listed in docs/tool.md.\n";

const char *const subject_names[] = {"",         "pressure",     "concentration",
                                     "drawdown", "breakthrough", NULL};

bool arguments_want(const arguments *args, output_format format)
{
    for (int i = 0; i < args->output_count; ++i)
        if (args->outputs[i].format == format)
            return true;
    return false;
}

bool arguments_show(const arguments *args, subject shown)
{
    for (int i = 0; i < args->output_count; ++i)
        if (args->outputs[i].shows == shown)
            return true;
    return false;
}

bool output_is_plot(const output_file *file)
{
    return file->shows == SHOW_DRAWDOWN || file->shows == SHOW_BREAKTHROUGH;
}

static bool take_once(const char **slot, const char *option, const char *value, failure *why)
{
    if (*slot)
        return FAIL(why, NOWHERE, "%s is given twice", option);
    *slot = value;
    return true;
}

static bool take_override(arguments *args, const char *value, failure *why)
{
    args->overrides[args->override_count++] = value;
    return ini_is_assignment(value) ||
           FAIL(why, NOWHERE, "--set takes SECTION.KEY=VALUE, not '%s'", value);
}

static bool take_probe(arguments *args, const char *value, failure *why)
{
    return take_once(&args->probe_path, "--probe", value, why);
}

static bool take_particles(arguments *args, const char *value, failure *why)
{
    return take_once(&args->particle_path, "--particles", value, why);
}

static bool take_max_time(arguments *args, const char *value, failure *why)
{
    const entry given = {"--max-time", value, NOWHERE, {.seconds = 1}};
    numbers time;
    if (!numbers_parse(&given, &one_number, &args->arrays, &time, why))
        return false;
    args->max_time = time.values[0];
    return args->max_time > 0 || FAIL(why, NOWHERE, "--max-time must be positive, not %s", value);
}

static bool take_show(arguments *args, const char *value, failure *why)
{
    (void)why;
    args->shows[args->show_count++] = value;
    return true;
}

static bool read_subject(output_file *file, const char *value, failure *why)
{
    const char *colon = strchr(value, ':');
    label word = label_format("%.*s", (int)strcspn(value, ":"), value),
          known = label_list(subject_names + 1);
    const int found =
        text_matches(word.text, "head") ? SHOW_PRESSURE : text_find(subject_names, word.text);
    file->shows = found > 0 ? (subject)found : SHOW_DEFAULT;
    file->only = colon ? colon + 1 : NULL;
    return (found > 0 && (!colon || output_is_plot(file))) ||
           FAIL(why, NOWHERE, "--show takes %s, not '%s'", known.text, value);
}

/* The first --show is for the first picture, and so on. */
static bool match_subjects(arguments *args, failure *why)
{
    int used = 0;
    for (int i = 0; i < args->output_count && used < args->show_count; ++i)
        if (args->outputs[i].format == FORMAT_PNG &&
            !read_subject(&args->outputs[i], args->shows[used++], why))
            return false;
    return used == args->show_count ||
           FAIL(why, NOWHERE, "--show %s needs an --out FILE.png of its own", args->shows[used]);
}

static const char *rhs_path_for(arguments *args, const char *path)
{
    size_t size = strlen(path) + sizeof "_rhs";
    const char *extension = path_extension(path);
    char *rhs_path = POOL_NEW(&args->arrays, char, size);
    snprintf(rhs_path, size, "%.*s_rhs%s", (int)(extension - path), path, extension);
    return rhs_path;
}

static bool take_output(arguments *args, const char *path, failure *why)
{
    static const char *const extensions[] = {".vtu", ".png", ".msh", ".csv",
                                             ".mtx", ".vtp", ".pvd", NULL};
    int format = text_find(extensions, path_extension(path));
    label known = label_list(extensions);
    if (format < 0)
        return FAIL(why, NOWHERE, "--out takes a %s file, not '%s'", known.text, path);
    if (args->action == COMMAND_INFO && format != FORMAT_VTP)
        return FAIL(why, NOWHERE, "--out %s is for 'solve', not for 'info', which writes only .vtp",
                    path);
    args->outputs[args->output_count++] =
        (output_file){.path = path,
                      .format = (output_format)format,
                      .rhs_path = format == FORMAT_MTX ? rhs_path_for(args, path) : NULL};
    return true;
}

static bool take_sensitivity(arguments *args, const char *value, failure *why)
{
    static const char *const kinds[] = {"outflow", "pressure", "head", "rate", NULL};
    static const fflow_output_kind meanings[] = {FFLOW_OUTFLOW, FFLOW_POINT_PRESSURE,
                                                 FFLOW_POINT_PRESSURE, FFLOW_WELL_RATE};
    const char *colon = strchr(value, ':');
    label word = label_format("%.*s", colon ? (int)(colon - value) : 0, value);
    int kind = text_find(kinds, word.text);
    if (!colon || !colon[1] || kind < 0)
        return FAIL(why, NOWHERE,
                    "--sensitivity takes outflow:BOUNDARY, pressure:X,Y[,Z], pressure:WELL or "
                    "rate:WELL, not '%s'",
                    value);
    args->sensitivity_kind = meanings[kind];
    args->sensitivity_target = colon + 1;
    return take_once(&args->sensitivity, "--sensitivity", value, why);
}

static bool take_layer(arguments *args, const char *number, failure *why)
{
    size_t digits = strspn(number, "0123456789");
    args->slice_axis = 2;
    args->slice_layer = digits < 9 && !number[digits] ? (int)strtol(number, NULL, 10) : 0;
    return args->slice_layer > 0 ||
           FAIL(why, NOWHERE, "--slice takes a layer's number, from 1, not '%s'", number);
}

static bool take_slice(arguments *args, const char *value, failure *why)
{
    numbers position;
    label start = label_format("%.6s", value);
    if (text_matches(start.text, "layer="))
        return take_layer(args, value + strlen(start.text), why) &&
               take_once(&args->slice, "--slice", value, why);
    args->slice_axis = tolower((unsigned char)value[0]) - 'x';
    if (args->slice_axis < 0 || args->slice_axis > 2 || value[1] != '=')
        return FAIL(why, NOWHERE, "--slice takes x=X, y=Y, z=Z or layer=N, not '%s'", value);
    entry given = {"--slice", value + 2, NOWHERE, {.metres = 1}};
    if (!numbers_parse(&given, &one_number, &args->arrays, &position, why))
        return false;
    args->slice_position = position.values[0];
    return take_once(&args->slice, "--slice", value, why);
}

/* Those with a value come first, in the order of their handlers. */
static const char *const option_names[] = {
    "--set",  "--probe",    "--out",  "--sensitivity", "--slice",   "--particles", "--max-time",
    "--show", "--backward", "--json", "--help",        "--version", NULL};
static bool (*const handlers[])(arguments *, const char *, failure *) = {
    take_override, take_probe,     take_output,   take_sensitivity,
    take_slice,    take_particles, take_max_time, take_show};

/* Takes "--option value" or "--option=value" from words[*at] on. */
static bool take_option(arguments *args, char **words, int *at, failure *why)
{
    const char *word = words[*at], *equals = strchr(word, '=');
    label name = label_format("%.*s", (int)strcspn(word, "="), word);
    int option = text_find(option_names, name.text);
    if (option < 0)
        return FAIL(why, NOWHERE, "unknown option '%s'; the nearest is %s", name.text,
                    text_nearest(option_names, name.text));
    if (option >= LENGTH(handlers)) {
        *(option == LENGTH(handlers) ? &args->is_backward : &args->wants_json) = true;
        return !equals || FAIL(why, NOWHERE, "%s takes no value", name.text);
    }
    if (args->action == COMMAND_INFO && handlers[option] != take_override &&
        handlers[option] != take_output)
        return FAIL(why, NOWHERE, "%s is for 'solve', not for 'info'", name.text);
    const char *value = equals ? equals + 1 : words[++*at];
    if (!value || !*value || !strncmp(value, "--", 2))
        return FAIL(why, NOWHERE, "%s needs a value", name.text);
    return handlers[option](args, value, why);
}

static bool take_command(arguments *args, const char *word, failure *why)
{
    static const char *const commands[] = {"solve", "info", "help", NULL};
    int action = word ? text_find(commands, word) : -1;
    if (action < 0)
        return FAIL(why, NOWHERE, "expected 'solve CASE.ini' or 'info FILE'%s%s%s",
                    word ? ", not '" : "", word ? word : "", word ? "'" : "");
    args->action = (command)action;
    return true;
}

static bool asks_about_tool(arguments *args, char **words)
{
    for (; *words; ++words) {
        bool wants_version = text_matches(*words, "--version");
        if (wants_version || text_matches(*words, "--help") || !strcmp(*words, "-h")) {
            args->action = wants_version ? COMMAND_VERSION : COMMAND_HELP;
            return true;
        }
    }
    return false;
}

static bool check_whole(const arguments *args, failure *why)
{
    if (!args->input && args->action != COMMAND_HELP)
        return FAIL(why, NOWHERE, "%s",
                    args->action == COMMAND_INFO ? "'info' needs a mesh, a fault file or a grid"
                                                 : "'solve' needs a case file");
    if (arguments_want(args, FORMAT_CSV) && !args->probe_path)
        return FAIL(why, NOWHERE, "a .csv output holds the probes, so it needs --probe");
    if ((args->is_backward || args->max_time > 0) && !args->particle_path)
        return FAIL(why, NOWHERE, "%s needs --particles",
                    args->is_backward ? "--backward" : "--max-time");
    if (args->slice && !arguments_want(args, FORMAT_PNG))
        return FAIL(why, NOWHERE, "--slice is for a picture, so it needs --out FILE.png");
    return true;
}

bool arguments_parse(arguments *args, int count, char **words, failure *why)
{
    args->overrides = POOL_NEW(&args->arrays, const char *, count);
    args->shows = POOL_NEW(&args->arrays, const char *, count);
    args->outputs = POOL_NEW(&args->arrays, output_file, count);
    if (asks_about_tool(args, words))
        return true;
    if (!take_command(args, count > 1 ? words[1] : NULL, why))
        return false;
    for (int at = 2; at < count; ++at) {
        bool is_taken = words[at][0] == '-'
                            ? take_option(args, words, &at, why)
                            : take_once(&args->input, "the input file", words[at], why);
        if (!is_taken)
            return false;
    }
    return check_whole(args, why) && match_subjects(args, why);
}
