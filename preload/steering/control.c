#include "preload/steering/control.h"

#include "compat/clock.h"
#include "compat/detectors/detector.h"
#include "compat/fork.h"
#include "compat/syscall.h"
#include "compat/thread.h"
#include "preload/formats/control.h"
#include "preload/settings/shim.h"
#include "preload/support/output.h"
#include "preload/support/warn.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>

#ifndef MFD_NOEXEC_SEAL
#define MFD_NOEXEC_SEAL 8U
#endif

/* How often waiters make sure that the program has not closed the descriptor. */
#define CHECK_INTERVAL_NS (100 * MILLISECOND)

/* A file that is replaced stays mapped, since other threads may be reading it. */
static _Atomic(struct control_file *) file;
static _Atomic uint32_t owner_epoch;
static _Atomic uint64_t next_check_ns;

/* The fork epoch in which a thread began to look after the descriptor; nobody waits for it. */
static _Atomic uint32_t tending_epoch;
static int descriptor = -1;
static struct file_identity identity;
static bool with_rules;

static long create_sealed(void)
{
    if (output_size_limit() < sizeof(struct control_file))
        return -EFBIG;
    const unsigned flags = MFD_CLOEXEC | MFD_ALLOW_SEALING;
    long fd = RAW_SYSCALL(SYS_memfd_create, CONTROL_NAME, flags | MFD_NOEXEC_SEAL);
    if (fd == -EINVAL) /* before Linux 6.3 */
        fd = RAW_SYSCALL(SYS_memfd_create, CONTROL_NAME, flags);
    if (fd < 0)
        return fd;
    long error = RAW_SYSCALL(SYS_fchmod, fd, 0600);
    if (error == 0)
        error = RAW_SYSCALL(SYS_ftruncate, fd, sizeof(struct control_file));
    if (error == 0)
        error = RAW_SYSCALL(SYS_fcntl, fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL);
    const long aside = error != 0 ? error : output_copy_aside((int)fd);
    RAW_SYSCALL(SYS_close, fd);
    return aside;
}

static void name_first_algorithm(struct control_file *fresh)
{
    struct text name = text_in(fresh->first_name, sizeof fresh->first_name);
    text_add(&name, shim.names[PRIMITIVE_MUTEX]);
}

static void publish(struct control_file *fresh)
{
    const struct control_file *const former = atomic_load(&file);
    fresh->version = settings_mutex_version();
    fresh->has_rules = with_rules;
    name_first_algorithm(fresh);
    atomic_store(&fresh->mutex, former != NULL ? atomic_load(&former->mutex) : 0);
    atomic_store(&file, fresh);
    atomic_store(&fresh->pid, (uint32_t)thread_process_id());
}

/* Returns 0 or a negative errno value. */
static long renew(void)
{
    if (output_is_still(descriptor, identity)) /* the parent's */
        RAW_SYSCALL(SYS_close, descriptor);
    descriptor = -1;
    const long fd = create_sealed();
    if (fd < 0)
        return fd;
    const long address = RAW_SYSCALL(SYS_mmap, NULL, sizeof(struct control_file),
                                     PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (address < 0) {
        RAW_SYSCALL(SYS_close, fd);
        return address;
    }
    descriptor = (int)fd;
    identity = output_identify(descriptor);
    publish((struct control_file *)address);
    return 0;
}

/* A child that can get no file of its own must still stop following its parent's. */
static void keep_privately(void)
{
    static struct control_file private_file;
    atomic_store(&private_file.mutex, atomic_load(&atomic_load(&file)->mutex));
    atomic_store(&file, &private_file);
}

static void tend(void)
{
    const uint32_t epoch = fork_epoch();
    if (atomic_exchange(&tending_epoch, epoch) == epoch)
        return;
    atomic_store(&next_check_ns, clock_now_ns() + CHECK_INTERVAL_NS);
    const bool forked = atomic_exchange(&owner_epoch, epoch) != epoch;
    struct control_file *const former = atomic_load(&file);
    if (forked || !output_is_still(descriptor, identity)) {
        const bool renewed = renew() == 0;
        if (renewed && !forked)
            atomic_store(&former->pid, 0);
        else if (!renewed && forked)
            keep_privately();
    }
    atomic_store(&tending_epoch, 0);
}

bool control_start(bool has_rules)
{
    with_rules = has_rules;
    atomic_store(&owner_epoch, fork_epoch());
    const long error = renew();
    if (error != 0)
        warn_about_file("cannot create the control file", CONTROL_NAME, (int)-error,
                        "'lockshim set' cannot switch this process");
    return error == 0;
}

static void after_fork_in_child(void)
{
    UNDETECTED(tend());
}

void control_loaded(void)
{
    if (atomic_load(&file) == NULL)
        return;
    name_first_algorithm(atomic_load(&file));
    pthread_atfork(NULL, NULL, after_fork_in_child);
}

int control_mutex(void)
{
    if (atomic_load_explicit(&file, memory_order_relaxed) == NULL)
        return ALGORITHM_UNSET;
    if (atomic_load_explicit(&owner_epoch, memory_order_relaxed) != fork_epoch() ||
        clock_now_ns() >= atomic_load_explicit(&next_check_ns, memory_order_relaxed))
        tend();
    return settings_mutex_of_code(atomic_load(&atomic_load(&file)->mutex));
}
