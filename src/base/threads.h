/* Threads, when compiled with OpenMP. Work is cut into one chunk a thread, and what the chunks
 * return is combined in order, so a given thread count always gives the same result. */
#ifndef FFLOW_BASE_THREADS_H
#define FFLOW_BASE_THREADS_H

#include "common.h"

#ifdef _OPENMP
#include <omp.h>
#define FFLOWI_MAX_CHUNKS 64
#elif !defined(FFLOWI_MAX_CHUNKS) /* a test may ask for several chunks on one thread */
#define FFLOWI_MAX_CHUNKS 1
#endif

/* Items [begin, end), as chunk `index`. */
typedef struct fflowi_chunk {
    int index, begin, end;
} fflowi_chunk;

typedef double fflowi_chunk_task(void *job, fflowi_chunk chunk);

static inline bool fflowi_is_in_chunk(fflowi_chunk chunk, int item)
{
    return (unsigned)(item - chunk.begin) < (unsigned)(chunk.end - chunk.begin);
}

/* Below a few thousand rows or cells, a thread costs more than it saves. */
static int fflowi_chunk_count(int item_count)
{
    int count = item_count / 4096, threads = FFLOWI_MAX_CHUNKS;
#ifdef _OPENMP
    threads = omp_get_max_threads() < FFLOWI_MAX_CHUNKS ? omp_get_max_threads() : FFLOWI_MAX_CHUNKS;
#endif
    return count < 1 ? 1 : count < threads ? count : threads;
}

static fflowi_chunk fflowi_chunk_of(int item_count, int chunk_count, int index)
{
    fflowi_chunk chunk;
    chunk.index = index;
    chunk.begin = (int)((int64_t)item_count * index / chunk_count);
    chunk.end = (int)((int64_t)item_count * (index + 1) / chunk_count);
    return chunk;
}

/* Runs a task on each chunk, and returns the sum of its results. A task must not allocate. */
static double fflowi_run_chunks(fflowi_chunk_task *task, void *job, int item_count, int chunk_count)
{
    if (chunk_count == 1)
        return task(job, fflowi_chunk_of(item_count, 1, 0));
    double results[FFLOWI_MAX_CHUNKS] = {0}, sum = 0;
#ifdef _OPENMP
#pragma omp parallel for schedule(static)
#endif
    for (int i = 0; i < chunk_count; ++i)
        results[i] = task(job, fflowi_chunk_of(item_count, chunk_count, i));
    for (int i = 0; i < chunk_count; ++i)
        sum += results[i];
    return sum;
}

static double fflowi_run(fflowi_chunk_task *task, void *job, int item_count)
{
    return fflowi_run_chunks(task, job, item_count, fflowi_chunk_count(item_count));
}

#endif /* FFLOW_BASE_THREADS_H */
