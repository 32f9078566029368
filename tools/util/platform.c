#if defined(__unix__) || defined(__APPLE__)
#define HAS_POSIX
#define _POSIX_C_SOURCE 200809L /* NOLINT(bugprone-reserved-identifier) */
#define _FILE_OFFSET_BITS 64    /* NOLINT(bugprone-reserved-identifier) */
#include <dirent.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>
#elif defined(_WIN32)
#include <io.h>
#include <stdint.h>
#endif

#include "platform.h"

#include "memory.h"
#include "text.h"

#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

double platform_seconds(void)
{
#ifdef HAS_POSIX
    struct timespec now;
    if (clock_gettime(CLOCK_MONOTONIC, &now) == 0)
        return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
#endif
    return (double)clock() / CLOCKS_PER_SEC;
}

double platform_memory_limit(void)
{
    double bytes = HUGE_VAL;
#if defined(HAS_POSIX) && defined(RLIMIT_AS)
    static const int kinds[] = {RLIMIT_AS, RLIMIT_DATA};
    struct rlimit limit;
    for (int i = 0; i < LENGTH(kinds); ++i)
        if (getrlimit(kinds[i], &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
            bytes = fmin(bytes, (double)limit.rlim_cur);
#endif
    return bytes;
}

/* The number after a line's first word in a file of the system, or `otherwise`. */
static double read_figure(const char *path, const char *word, double otherwise)
{
    FILE *file = fopen(path, "r");
    for (char line[128], *end; file && fgets(line, sizeof line, file);) {
        if (!text_starts(line, word))
            continue;
        double figure = strtod(line + strlen(word), &end);
        otherwise = end > line + strlen(word) ? figure : otherwise;
    }
    if (file)
        (void)fclose(file);
    return otherwise;
}

/* Linux says how much there is, and how much a container may have. Other systems page freely. */
double platform_memory_bytes(void)
{
    double swap = 1024 * read_figure("/proc/meminfo", "SwapTotal:", 0);
    double installed = 1024 * read_figure("/proc/meminfo", "MemTotal:", HUGE_VAL);
    return fmin(platform_memory_limit(),
                swap + fmin(installed, read_figure("/sys/fs/cgroup/memory.max", "", HUGE_VAL)));
}

#ifdef HAS_POSIX
static struct {
    sigset_t signals;
    mode_t mask;
    struct stat old;
    bool has_old;
} saving;

void platform_begin_saving(const char *path)
{
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGINT);
    sigaddset(&stops, SIGTERM);
    sigaddset(&stops, SIGHUP);
    sigprocmask(SIG_BLOCK, &stops, &saving.signals);
    saving.has_old = stat(path, &saving.old) == 0 && S_ISREG(saving.old.st_mode);
    if (saving.has_old) /* what was private is so while it is written */
        saving.mask = umask(S_IRWXG | S_IRWXO);
}

void platform_end_saving(const char *path)
{
    if (saving.has_old) {
        umask(saving.mask);
        chmod(path, saving.old.st_mode & (S_IRWXU | S_IRWXG | S_IRWXO));
    }
    sigprocmask(SIG_SETMASK, &saving.signals, NULL);
}
#else
void platform_begin_saving(const char *path)
{
    (void)path;
}

void platform_end_saving(const char *path)
{
    (void)path;
}
#endif

static volatile sig_atomic_t interrupt;

static void note_interrupt(int number)
{
    interrupt = number;
}

/* signal() may keep a handler for one signal only, and `timeout` sends two. */
static void catch_unless_ignored(int number)
{
#ifdef HAS_POSIX
    struct sigaction action;
    if (sigaction(number, NULL, &action) != 0 || action.sa_handler == SIG_IGN)
        return;
    action.sa_handler = note_interrupt;
    action.sa_flags = SA_RESTART;
    sigaction(number, &action, NULL);
#else
    if (signal(number, note_interrupt) == SIG_IGN)
        (void)signal(number, SIG_IGN);
#endif
}

void platform_catch_interrupts(void)
{
    catch_unless_ignored(SIGINT);
    catch_unless_ignored(SIGTERM);
}

bool platform_is_interrupted(void)
{
    return interrupt != 0;
}

void platform_obey_interrupt(void)
{
    if (interrupt && signal(interrupt, SIG_DFL) != SIG_ERR)
        (void)raise(interrupt);
}

bool platform_stderr_is_terminal(void)
{
#if defined(HAS_POSIX)
    return isatty(STDERR_FILENO) != 0;
#elif defined(_WIN32)
    return _isatty(2) != 0;
#else
    return false;
#endif
}

bool platform_file_exists(const char *path)
{
    FILE *file = fopen(path, "rb");
    if (!file)
        return false;
    (void)fclose(file);
    return true;
}

bool platform_is_same_file(const char *a, const char *b)
{
#if defined(HAS_POSIX)
    struct stat first, second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
#elif defined(_WIN32)
    char first[4096], second[4096];
    return _fullpath(first, a, sizeof first) && _fullpath(second, b, sizeof second) &&
           text_matches(first, second);
#else
    return strcmp(a, b) == 0;
#endif
}

bool platform_lacks_folder_for(const char *path)
{
    size_t length = path_folder_length(path);
    char *folder = memcpy(NEW(char, length + 1), path, length);
    bool is_missing = false;
#ifdef HAS_POSIX
    struct stat status;
    is_missing = length > 0 && stat(folder, &status) != 0;
#endif
    free(folder);
    return is_missing;
}

#if defined(HAS_POSIX) || defined(_WIN32)
const bool platform_lists_files = true;

static char *new_path(const char *folder, const char *name)
{
    size_t size = strlen(folder) + strlen(name) + 1;
    char *path = NEW(char, size);
    snprintf(path, size, "%s%s", folder, name);
    return path;
}
#else
const bool platform_lists_files = false;
#endif

void platform_list_files(const char *folder, void (*visit)(void *user, const char *name),
                         void *user)
{
#if defined(HAS_POSIX)
    DIR *listing = opendir(*folder ? folder : ".");
    if (!listing)
        return;
    for (const struct dirent *item; (item = readdir(listing)) != NULL;) {
        char *path = new_path(folder, item->d_name);
        struct stat status;
        /* A broken link is listed, so that it is an error and not a file that goes missing. */
        if (stat(path, &status) != 0 || !S_ISDIR(status.st_mode))
            visit(user, item->d_name);
        free(path);
    }
    closedir(listing);
#elif defined(_WIN32)
    char *everything = new_path(folder, "*");
    struct _finddata_t item;
    intptr_t listing = _findfirst(everything, &item);
    free(everything);
    if (listing == -1)
        return;
    do {
        if (!(item.attrib & _A_SUBDIR))
            visit(user, item.name);
    } while (_findnext(listing, &item) == 0);
    _findclose(listing);
#else
    (void)folder, (void)visit, (void)user;
#endif
}

static bool is_separator(char c)
{
#ifdef _WIN32
    return c == '/' || c == '\\';
#else
    return c == '/';
#endif
}

size_t path_folder_length(const char *path)
{
    size_t length = strlen(path);
    while (length > 0 && !is_separator(path[length - 1]))
        --length;
    return length;
}

const char *path_extension(const char *path)
{
    const char *dot = strrchr(path + path_folder_length(path), '.');
    return dot ? dot : "";
}

bool path_is_absolute(const char *path)
{
    bool has_drive = path[0] && path[1] == ':';
    return is_separator(path[0]) || has_drive;
}
