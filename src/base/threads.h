/* Threads, when compiled with OpenMP. Work is cut into one chunk a thread, and what the chunks
 * return is combined in order, so a given thread count always gives the same result. */
#ifndef FFLOW_BASE_THREADS_H
#define FFLOW_BASE_THREADS_H

#include "common.h"

#ifdef _OPENMP
#include <omp.h>
#define FFLOW_MAX_CHUNKS 64
#else
#define FFLOW_MAX_CHUNKS 1
#endif

/* Items [begin, end), as chunk `index`. */
typedef struct fflow_chunk {
    int index, begin, end;
} fflow_chunk;

typedef double fflow_chunk_task(void *job, fflow_chunk chunk);

static inline bool fflow_is_in_chunk(fflow_chunk chunk, int item)
{
    return (unsigned)(item - chunk.begin) < (unsigned)(chunk.end - chunk.begin);
}

/* Below a few thousand rows or cells, a thread costs more than it saves. */
static int fflow_chunk_count(int item_count)
{
    int count = item_count / 4096, threads = 1;
#ifdef _OPENMP
    threads = omp_get_max_threads() < FFLOW_MAX_CHUNKS ? omp_get_max_threads() : FFLOW_MAX_CHUNKS;
#endif
    return count < 1 ? 1 : count < threads ? count : threads;
}

static fflow_chunk fflow_chunk_of(int item_count, int chunk_count, int index)
{
    fflow_chunk chunk;
    chunk.index = index;
    chunk.begin = (int)((int64_t)item_count * index / chunk_count);
    chunk.end = (int)((int64_t)item_count * (index + 1) / chunk_count);
    return chunk;
}

/* Runs a task on each chunk, and returns the sum of its results. A task must not allocate. */
static double fflow_run_chunks(fflow_chunk_task *task, void *job, int item_count, int chunk_count)
{
    if (chunk_count == 1)
        return task(job, fflow_chunk_of(item_count, 1, 0));
    double results[FFLOW_MAX_CHUNKS] = {0}, sum = 0;
#ifdef _OPENMP
#pragma omp parallel for schedule(static)
#endif
    for (int i = 0; i < chunk_count; ++i)
        results[i] = task(job, fflow_chunk_of(item_count, chunk_count, i));
    for (int i = 0; i < chunk_count; ++i)
        sum += results[i];
    return sum;
}

static double fflow_run(fflow_chunk_task *task, void *job, int item_count)
{
    return fflow_run_chunks(task, job, item_count, fflow_chunk_count(item_count));
}

#endif /* FFLOW_BASE_THREADS_H */
