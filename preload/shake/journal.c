#include "preload/shake/journal.h"

#include "compat/detectors/detector.h"
#include "compat/syscall.h"
#include "compat/thread.h"
#include "compat/unwind/modules.h"
#include "compat/unwind/unwind.h"
#include "preload/observers/shared/words.h"
#include "preload/shake/own_code.h"
#include "preload/support/warn.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    MOST_OWN_FRAMES = 16
};

struct shake_record *journal_record;
struct shake_process *journal;

static struct shake_process private_part;
static struct {
    uintptr_t start;
    uintptr_t bias;
} modules[SHAKE_MODULES];

void journal_start(const char *path)
{
    const long file =
        path[0] != '\0' ? RAW_SYSCALL(SYS_openat, AT_FDCWD, path, O_RDWR | O_CLOEXEC) : -1;
    if (file < 0)
        return;
    if (RAW_SYSCALL(SYS_lseek, file, 0, SEEK_END) == sizeof *journal_record) {
        const long mapped = RAW_SYSCALL(SYS_mmap, 0, sizeof *journal_record, PROT_READ | PROT_WRITE,
                                        MAP_SHARED, file, 0);
        if (mapped > 0) {
            journal_record = (struct shake_record *)mapped;
            journal_record->programs++;
            detector_ignore(journal_record, sizeof *journal_record);
        }
    }
    RAW_SYSCALL(SYS_close, file);
}

/* A free part, or else that of the process which has been gone for longest. */
static struct shake_process *claim_part(int32_t pid)
{
    struct shake_process *oldest = NULL;
    int32_t its_pid = 0;
    for (unsigned i = 0; journal_record != NULL && i < SHAKE_PROCESSES; i++) {
        struct shake_process *const part = &journal_record->processes[i];
        int32_t owner = 0;
        if (atomic_compare_exchange_strong(&part->pid, &owner, pid))
            return part;
        if (!part->has_stalled && (oldest == NULL || part->latest < oldest->latest) &&
            RAW_SYSCALL(SYS_kill, owner, 0) == -ESRCH) {
            oldest = part;
            its_pid = owner;
        }
    }
    return oldest != NULL && atomic_compare_exchange_strong(&oldest->pid, &its_pid, pid)
               ? oldest
               : &private_part;
}

static void note_activity(void)
{
    if (journal_record != NULL)
        journal->latest = ++journal_record->activity;
}

void journal_open(void)
{
    journal = claim_part(thread_process_id());
    journal->doubts = journal->stepping = 0;
    journal->decisions = 0;
    journal->missed_turn = false;
    journal->thread_count = journal->switch_count = journal->turn_count = 0;
    journal->module_count = 0;
    note_activity();
}

static uint64_t recorded_address(uintptr_t address)
{
    struct module module;
    if (!module_find(address, &module))
        return address;
    uint32_t index = 0;
    while (index < journal->module_count && index < SHAKE_MODULES &&
           modules[index].start != module.start)
        index++;
    if (index == SHAKE_MODULES)
        return address;
    if (index == journal->module_count) {
        if (!module_read_name(&module))
            return address;
        modules[index].start = module.start;
        modules[index].bias = module.bias;
        struct text path = text_in(journal->modules[index], SHAKE_PATH_BYTES);
        text_add(&path, module.path);
        journal->module_count++;
    }
    return (uint64_t)(index + 1) << SHAKE_MODULE_SHIFT | (address - modules[index].bias);
}

void journal_add_thread(const struct strand *thread, const void *routine)
{
    journal->thread_count = thread->number + 1;
    if (thread->number < SHAKE_THREADS)
        journal->threads[thread->number] = (struct shake_thread){
            .routine = routine != NULL ? recorded_address((uintptr_t)routine) : 0,
            .position = {thread->number, SHAKE_START, routine ? SHAKE_BEFORE : SHAKE_RUNS}};
}

void journal_add_turn(const struct turn *turn)
{
    if (journal->turn_count < MOST_TURNS)
        journal->turns[journal->turn_count] = *turn;
    journal->turn_count += journal->turn_count < UINT32_MAX;
}

NEVER_INLINE struct shake_position journal_locate(uint32_t number, enum shake_call call,
                                                  enum shake_stance stance, const void *object,
                                                  const void *instruction)
{
    struct shake_position position = {.thread = number,
                                      .call = (uint8_t)call,
                                      .stance = (uint8_t)stance,
                                      .object = recorded_address((uintptr_t)object)};
    if (number < SHAKE_THREADS)
        thread_read_name(journal->threads[number].name);
    if (instruction != NULL) {
        position.frames[position.depth++] = recorded_address((uintptr_t)instruction + 1);
        return position;
    }
    uintptr_t frames[MOST_OWN_FRAMES + SHAKE_DEPTH];
    const unsigned depth =
        unwind_from((uintptr_t)__builtin_return_address(0), frames, sizeof frames / sizeof *frames)
            .depth;
    for (unsigned i = 0; i < depth && position.depth < SHAKE_DEPTH; i++)
        if (!own_code_is_shims(frames[i]))
            position.frames[position.depth++] = recorded_address(frames[i]);
    return position;
}

void journal_add_stop(const struct shake_position *position)
{
    if (position->thread < SHAKE_THREADS)
        journal->threads[position->thread].position = *position;
}

void journal_add_switch(const struct shake_switch *change)
{
    journal->switches[journal->switch_count++ % SHAKE_SWITCHES] = *change;
    if (change->to < SHAKE_THREADS)
        journal->threads[change->to].position.stance = SHAKE_RUNS;
    note_activity();
}

static const void *true_address(uint64_t recorded)
{
    const uint64_t number = recorded >> SHAKE_MODULE_SHIFT;
    if (number == 0 || number > SHAKE_MODULES)
        return (const void *)recorded;
    return (const void *)(modules[number - 1].bias + (recorded ^ number << SHAKE_MODULE_SHIFT));
}

void journal_print_waits(void)
{
#define AWAITED(name, doing, awaited) awaited,
    static const char *const awaited[] = {SHAKE_CALLS(AWAITED)};
    for (uint32_t number = 0; number < journal->thread_count && number < SHAKE_THREADS; number++) {
        const struct shake_position *const position = &journal->threads[number].position;
        if (position->stance != SHAKE_WAITS)
            continue;
        char buffer[WARNING_SIZE];
        struct text line = text_in(buffer, sizeof buffer);
        text_add(&line, "  thread ");
        text_add_number(&line, number, 1);
        text_add(&line, " waits ");
        text_add(&line, awaited[position->call]);
        if (position->call == SHAKE_JOIN) {
            text_add(&line, " thread ");
            text_add_number(&line, position->other - 1, 1);
        } else if (position->object != 0) {
            text_add(&line, " ");
            text_add_address(&line, true_address(position->object));
        }
        if (position->depth > 0) {
            text_add(&line, " at ");
            text_add_call_site(&line, true_address(position->frames[0]));
        }
        warn(buffer);
    }
}
