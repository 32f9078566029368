#!/bin/sh
# Threads with a context each share nothing, as ThreadSanitizer sees it.
. tests/portability/common.sh

gcc -std=c99 -I. -g -O1 -Wall -Wextra -Werror -fsanitize=thread -pthread $here/threads.c \
    tools/library.c -lm -o "$work/threads" && "$work/threads"
