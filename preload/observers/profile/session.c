#include "preload/observers/profile/session.h"

#include "compat/clock.h"
#include "compat/syscall.h"
#include "compat/thread.h"
#include "compat/ticks.h"
#include "compat/unwind/cpu.h"
#include "compat/unwind/image.h"
#include "compat/unwind/modules.h"
#include "preload/observers/profile/objects.h"
#include "preload/observers/profile/process.h"
#include "preload/observers/profile/recorder.h"
#include "preload/observers/profile/setup_lock.h"
#include "preload/observers/profile/storage.h"
#include "preload/observers/profile/tables.h"

_Atomic uint32_t profile_epoch;
atomic_bool profile_paused;

static const struct settings *settings;
static _Atomic uint32_t failed_epoch;

static void fill_header(bool forked)
{
    _Static_assert((int)DETAIL_FULL == PROFILE_DETAIL_FULL &&
                       (int)DETAIL_TRACE == PROFILE_DETAIL_TRACE,
                   "the setting is stored as it is");
    struct profile_header *const header = file_header;
    if (forked)
        process_read_command();
    header->flags = (forked ? PROFILE_FORKED : 0U) | (settings->checks ? PROFILE_CHECKED : 0U);
    header->detail = (uint32_t)settings->detail;
    header->machine = UNWIND_MACHINE;
    header->pid = (uint32_t)thread_process_id();
    header->parent_pid = thread_is_in_sandbox() ? 0 : (uint32_t)RAW_SYSCALL(SYS_getppid);
    header->cpus = thread_cpu_count();
    header->patience_ns = settings->patience_ns;
    header->command = file_add_string(process_command());
    header->began_ns = clock_now_ns();
    header->began_unix_ns = clock_read_ns(CLOCK_REALTIME);
    header->latest_ns = header->began_ns;
    for (unsigned primitive = 0; primitive < PRIMITIVE_COUNT; primitive++) {
        struct text name = text_in(header->algorithms[primitive], PROFILE_NAME_BYTES);
        text_add(&name,
                 settings_algorithm_name(primitive, settings_algorithm(settings, primitive)));
    }
}

static bool create(void)
{
    const bool forked = atomic_load(&profile_epoch) != 0;
    if (forked)
        tables_clear();
    if (!file_create())
        return false;
    fill_header(forked);
    objects_start();
    /* A live reader who sees the magic sees the header. */
    atomic_thread_fence(memory_order_release);
    __builtin_memcpy(file_header->magic, PROFILE_MAGIC, sizeof file_header->magic);
    return true;
}

bool profile_open(void)
{
    const uint32_t epoch = fork_epoch();
    if (atomic_load(&failed_epoch) == epoch)
        return false;
    const uint64_t signals = setup_lock();
    if (!profile_is_open() && atomic_load(&failed_epoch) != epoch)
        atomic_store(create() ? &profile_epoch : &failed_epoch, epoch);
    setup_unlock(signals);
    return profile_is_open();
}

enum interest recorder_start(const struct settings *chosen)
{
    if (chosen->profile[0] == '\0')
        return INTEREST_NONE;
    settings = chosen;
    modules_start();
    unwind_images_start();
    process_start();
    observe_watchers_start();
    ticks_start();
    storage_start(settings->profile);
    if (!profile_open())
        return INTEREST_NONE;
    return settings->detail == DETAIL_WAITS ? INTEREST_WAITS : INTEREST_ALL;
}

void recorder_finish(void)
{
    if (!profile_is_open())
        return;
    file_raise(&file_header->latest_ns, clock_now_ns());
    file_set_flag(&file_header->flags, PROFILE_EXITED);
}

void recorder_set_paused(bool paused)
{
    const uint64_t signals = setup_lock();
    atomic_store(&profile_paused, paused);
    if (profile_is_open() && paused != (FILE_LOAD(file_header->paused_ns) < 0)) {
        const uint64_t now_ns = clock_now_ns();
        file_raise(&file_header->latest_ns, now_ns);
        FILE_ADD(file_header->paused_ns, paused ? -(int64_t)now_ns : (int64_t)now_ns);
        file_set_flag(&file_header->flags, PROFILE_PAUSED);
    }
    setup_unlock(signals);
}
