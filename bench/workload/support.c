#include "bench/workload/support.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

alignas(APART) atomic_bool time_is_up;

void fail(const char *problem)
{
    fprintf(stderr, "workload: %s\n", problem);
    exit(1);
}

/* Touches every page, so that the run takes no faults. */
void *allocate_zeroed(size_t count, size_t size)
{
    size_t bytes;
    void *memory;
    if (__builtin_mul_overflow(count, size, &bytes) || posix_memalign(&memory, APART, bytes) != 0)
        fail("out of memory");
    return memset(memory, 0, bytes);
}

void sleep_microseconds(uint64_t microseconds)
{
    const struct timespec length = {(time_t)(microseconds / 1000000),
                                    (long)(microseconds % 1000000 * 1000)};
    nanosleep(&length, NULL);
}

void await_closing(int fd, int timeout_ms)
{
    struct pollfd watched = {.fd = fd, .events = POLLIN};
    while (poll(&watched, 1, timeout_ms) < 0)
        require(errno == EINTR, "poll failed");
}
