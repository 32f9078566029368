/* Everything that differs between operating systems, with a fallback in plain C. */
#ifndef TOOL_PLATFORM_H
#define TOOL_PLATFORM_H

#include <stdbool.h>
#include <stddef.h>

double platform_seconds(void); /* since some fixed moment */
bool platform_stderr_is_terminal(void);
bool platform_file_exists(const char *path);
bool platform_is_same_file(const char *a, const char *b);
bool platform_lacks_folder_for(const char *path);

/* What this process is limited to, and the most that it can have in any case; or infinity. */
double platform_memory_limit(void);
double platform_memory_bytes(void);

/* Between these two a file is replaced. It keeps its mode, and Ctrl-C waits until it is whole. */
void platform_begin_saving(const char *path);
void platform_end_saving(const char *path);

/* From now on, Ctrl-C or a request to end is only noted. platform_obey_interrupt then ends the
 * program as the signal would have, so that a script that runs it stops too. */
void platform_catch_interrupts(void);
bool platform_is_interrupted(void);
void platform_obey_interrupt(void);

/* Visits the name of each file in a folder, which is "" or ends in a separator. Plain C cannot. */
extern const bool platform_lists_files;
void platform_list_files(const char *folder, void (*visit)(void *user, const char *name),
                         void *user);

size_t path_folder_length(const char *path);  /* up to and including the last separator */
const char *path_extension(const char *path); /* from the dot on; "" if there is none */
bool path_is_absolute(const char *path);

#endif
