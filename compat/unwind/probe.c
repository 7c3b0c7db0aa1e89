#include "compat/unwind/probe.h"

#include "compat/detectors/detector.h"
#include "compat/futex.h"
#include "compat/syscall.h"
#include "compat/thread.h"

#include <errno.h>
#include <fcntl.h>

static int compare(uintptr_t address, uint32_t value)
{
    detector_set_probing(true);
    const int result = futex_compare((const void *)address, value);
    detector_set_probing(false);
    return result;
}

bool probe_is_readable(uintptr_t address, size_t bytes)
{
    if (address + bytes < address)
        return false;
    for (uintptr_t page = probe_page_of(address); page < address + bytes; page += SMALLEST_PAGE) {
        const int result = compare(page, 0);
        if (result != 0 && result != EAGAIN)
            return false;
    }
    return true;
}

bool probe_word_differs(uintptr_t address, uint32_t value)
{
    return compare(address, value) == EAGAIN;
}

bool probe_word_equals(uintptr_t address, uint32_t value)
{
    return compare(address, value) == 0;
}

bool probe_copy(struct probe_pipe *pipe, uintptr_t address, uintptr_t *value)
{
    if (thread_is_in_sandbox())
        return false;
    if (!pipe->is_open && RAW_SYSCALL(SYS_pipe2, pipe->ends, O_CLOEXEC | O_NONBLOCK) != 0)
        return false;
    pipe->is_open = true;
    detector_set_probing(true);
    const bool copied =
        RAW_SYSCALL(SYS_write, pipe->ends[1], address, sizeof *value) == sizeof *value &&
        RAW_SYSCALL(SYS_read, pipe->ends[0], value, sizeof *value) == sizeof *value;
    detector_set_probing(false);
    return copied;
}

void probe_close(struct probe_pipe *pipe)
{
    if (!pipe->is_open)
        return;
    RAW_SYSCALL(SYS_close, pipe->ends[0]);
    RAW_SYSCALL(SYS_close, pipe->ends[1]);
    pipe->is_open = false;
}
