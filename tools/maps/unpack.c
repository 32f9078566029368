/* The steps that all dictionary coders share, and LZ4, which is little more. */
#include "unpack.h"

#include <string.h>

bool unpack_copy(unpacking *job, size_t length)
{
    if (length > (size_t)(job->in_end - job->in) || length > job->size - job->done)
        return false;
    memcpy(job->out + job->done, job->in, length);
    job->in += length;
    job->done += length;
    return true;
}

bool unpack_repeat(unpacking *job, size_t distance, size_t length)
{
    if (distance == 0 || distance > job->done || length > job->size - job->done)
        return false;
    for (; length > 0; --length, ++job->done)
        job->out[job->done] = job->out[job->done - distance];
    return true;
}

/* A length of 15 goes on in further bytes, until one is below 255. */
static size_t lz4_length(unpacking *job, size_t length)
{
    for (bool has_more = length == 15; has_more && job->in < job->in_end;) {
        has_more = *job->in == 255;
        length += *job->in++;
    }
    return length;
}

bool unpack_lz4(unpacking *job)
{
    while (job->in < job->in_end) {
        size_t lengths = *job->in++;
        if (!unpack_copy(job, lz4_length(job, lengths >> 4)))
            return false;
        if (job->in_end - job->in < 2)
            break;
        size_t distance = job->in[0] | (size_t)job->in[1] << 8;
        job->in += 2;
        if (!unpack_repeat(job, distance, lz4_length(job, lengths & 15) + 4))
            return false;
    }
    return job->in == job->in_end && job->done == job->size;
}
