#include "preload/shake/stepping.h"

#include "compat/detectors/detector.h"
#include "compat/symbols.h"
#include "compat/unwind/modules.h"
#include "preload/shake/breakpoints.h"
#include "preload/shake/journal.h"
#include "preload/shake/own_code.h"
#include "preload/shake/scheduler.h"
#include "preload/shake/section.h"
#include "preload/shake/strategy.h"
#include "preload/shake/surroundings.h"
#include "preload/shake/x86.h"

#include <signal.h>
#include <ucontext.h>

#ifdef __x86_64__

enum {
    TRAP_FLAG = 0x100,
    LONGEST_INSTRUCTION = 15,
    LARGEST_FRAME = 1 << 16,
};

static enum {
    MEANS_TRAP_FLAG,
    MEANS_BREAKPOINTS,
} means;

static THREAD_LOCAL struct stretch {
    uint32_t decision; /* the thread's, after which it began */
    struct reach left;
    uint32_t access_count;
    bool has_left_shim;
    const struct turn *turn; /* of a list: the next to stop for */
    bool is_after_access;    /* the last trap was at the latest of `places` */
    uint64_t places[MOST_ACCESSES];
    uint8_t lengths[MOST_ACCESSES];
} stretch;

static struct stop visit(uintptr_t instruction, uint64_t place)
{
    struct stop stop = {SHAKE_ACCESS, SHAKE_BEFORE, NULL, (const void *)instruction, place, 1, 0};
    for (uint32_t i = 0; i < stretch.access_count; i++)
        if (stretch.places[i] == place) {
            stop.visit++;
            stop.bytes = stretch.lengths[i];
        }
    stretch.lengths[stretch.access_count] = 0;
    stretch.places[stretch.access_count++] = place;
    stretch.is_after_access = true;
    return stop;
}

/* An instruction ends where the next trap is. */
static void measure_last_access(uint64_t place)
{
    if (stretch.is_after_access) {
        const uint64_t length = place - stretch.places[stretch.access_count - 1];
        stretch.lengths[stretch.access_count - 1] =
            length <= LONGEST_INSTRUCTION ? (uint8_t)length : 0;
    }
    stretch.is_after_access = false;
}

static bool stretch_goes_on(void)
{
    const struct strand *const self = scheduler_self();
    return self != NULL && self->decisions == stretch.decision;
}

/* A signal that is not ours has the effect that it would have had. */
static void pass_on(int signal)
{
    sigaction(signal, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    raise(signal);
}

static void on_trap(int signal, siginfo_t *info, void *context);

static bool is_listed(uint32_t thread, uint64_t place)
{
    const struct turn *turn = NULL;
    while ((turn = strategy_turn_in_stretch(thread, stretch.decision, turn)) != NULL)
        if (turn->occasion.place == place)
            return true;
    return false;
}

static bool is_decision(const greg_t *registers, uint64_t place)
{
    const uint8_t *const code = (const uint8_t *)registers[REG_RIP];
    if (stretch.left.only_listed)
        return is_listed(scheduler_self()->number, place);
    const bool has_frame_pointer =
        (uint64_t)(registers[REG_RBP] - registers[REG_RSP]) < LARGEST_FRAME;
    return x86_may_touch_shared_memory(code, has_frame_pointer) &&
           (!stretch.left.only_atomics || x86_is_atomic(code));
}

/* Returns whether the stretch has more to stop for. */
static bool decide_at(uintptr_t instruction, uint64_t place)
{
    const struct stop stop = visit(instruction, place);
    scheduler_stop(&stop);
    const struct turn *const turn = stretch.turn;
    if (turn != NULL && turn->occasion.place == place && turn->occasion.visit == stop.visit) {
        stretch.turn = strategy_turn_in_stretch(turn->occasion.thread, stretch.decision, turn);
        if (stretch.turn == NULL)
            return false;
    }
    return --stretch.left.accesses != 0 && stretch.access_count < MOST_ACCESSES;
}

/* Returns whether to go on stepping. */
static bool step(const greg_t *registers)
{
    const uintptr_t instruction = (uintptr_t)registers[REG_RIP];
    const uint64_t place = own_code_place(instruction);
    measure_last_access(place);
    /* A wild jump has to fault in the program, and not here. */
    struct module module;
    if (!stretch_goes_on() || stretch.left.instructions == 0 ||
        stretch.access_count == MOST_ACCESSES ||
        (place == 0 && !module_find(instruction, &module)) ||
        x86_must_not_be_stepped((const uint8_t *)instruction, registers[REG_RAX]))
        return false;
    /* This library's instructions do not count. The way back into it mostly leads to a decision, so
     * only a long stretch follows it. */
    if (own_code_is_shims(instruction))
        return !stretch.has_left_shim || stretch.left.only_atomics || stretch.left.only_listed;
    stretch.has_left_shim = true;
    stretch.left.instructions--;
    if (place == 0 || !is_decision(registers, place))
        return true;
    const uint64_t progress = baton.progress;
    /* If others have run, they may have taken the signal over. */
    return decide_at(instruction, place) &&
           (baton.progress == progress + 1 || surroundings_handler(SIGTRAP) == (uintptr_t)on_trap);
}

static void on_trap(int signal, siginfo_t *info, void *context)
{
    greg_t *const registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    if (info->si_code != TRAP_TRACE) {
        pass_on(signal);
        return;
    }
    journal->stepping = STEPPING_WORKED;
    /* The time that traps take is no sign of a spin. */
    baton.progress++;
    if (!step(registers))
        registers[REG_EFL] &= ~(greg_t)TRAP_FLAG;
}

/* For the turns still to come. The instruction `here` has to run first, so its breakpoint waits for
 * one at the next instruction. */
static void plant_breakpoints(uint64_t here)
{
    const uint64_t mask = section_enter();
    breakpoints_lift();
    for (const struct turn *turn = stretch.turn; turn != NULL;
         turn = strategy_turn_in_stretch(turn->occasion.thread, stretch.decision, turn)) {
        const uint64_t place = turn->occasion.place;
        const uint64_t target = place == here ? place + turn->occasion.bytes : place;
        if (target == here || own_code_address(target) == 0 ||
            !breakpoint_plant(own_code_address(target)))
            journal->missed_turn = true;
    }
    section_leave(mask);
}

static void on_breakpoint(int signal, siginfo_t *info, void *context)
{
    (void)info;
    const uintptr_t instruction = (uintptr_t)((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP];
    const uint64_t mask = scheduler_enter();
    const bool is_ours = breakpoint_was_at(instruction);
    breakpoints_lift();
    const bool goes_on = stretch_goes_on() && stretch.turn != NULL;
    section_leave(mask);
    const uint64_t place = own_code_place(instruction);
    if (!is_ours)
        pass_on(signal);
    else if (goes_on &&
             (!is_listed(stretch.turn->occasion.thread, place) || decide_at(instruction, place)))
        plant_breakpoints(place);
}

/* False if the program has a use of its own for the signal. */
static bool take_signal(int signal, void (*handler)(int, siginfo_t *, void *))
{
    const uintptr_t present = surroundings_handler(signal);
    if (present != (uintptr_t)SIG_DFL)
        return present == (uintptr_t)handler;
    /* glibc's own, since a sanitizer's would put the handler off. */
    __typeof__(sigaction) *const install = symbol_in_glibc("sigaction");
    const struct sigaction action = {.sa_sigaction = handler, .sa_flags = SA_SIGINFO | SA_NODEFER};
    return install != NULL && install(signal, &action, NULL) == 0;
}

void stepping_start(void)
{
    own_code_find();
    means = surroundings_is_valgrind() || surroundings_is_traced() ? MEANS_BREAKPOINTS
                                                                   : MEANS_TRAP_FLAG;
}

static NEVER_INLINE void raise_trap_flag(void)
{
    __asm__ volatile("pushfq; .cfi_adjust_cfa_offset 8; orq %0, (%%rsp);"
                     "popfq; .cfi_adjust_cfa_offset -8"
                     :
                     : "i"(TRAP_FLAG)
                     : "memory", "cc");
}

static void note_unavailable(bool misses_turn)
{
    if (journal->stepping != STEPPING_WORKED)
        journal->stepping = STEPPING_UNAVAILABLE;
    journal->missed_turn |= misses_turn;
}

void stepping_begin(uint64_t mask)
{
    const struct strand *const self = scheduler_self();
    if (self == NULL || !strategy_may_step())
        return;
    const uint64_t own_mask = section_enter();
    const uint32_t decision = self->decisions;
    const struct reach reach = strategy_stretch(self->number, decision);
    section_leave(own_mask);
    if (reach.accesses == 0)
        return;
    stretch.decision = decision;
    stretch.left = reach;
    stretch.access_count = 0;
    stretch.has_left_shim = stretch.is_after_access = false;
    stretch.turn = strategy_turn_in_stretch(self->number, decision, NULL);
    /* The kernel kills a thread that traps with the signal blocked. */
    if (means == MEANS_TRAP_FLAG && !(mask & signal_bit(SIGTRAP)) && take_signal(SIGTRAP, on_trap))
        raise_trap_flag();
    else if (means == MEANS_BREAKPOINTS && reach.only_listed && !(mask & signal_bit(SIGILL)) &&
             take_signal(SIGILL, on_breakpoint))
        plant_breakpoints(0);
    else
        UNDETECTED(note_unavailable(reach.only_listed));
}

#else

void stepping_start(void)
{
    journal->stepping = STEPPING_UNAVAILABLE;
}

void stepping_begin(uint64_t mask)
{
    (void)mask;
}

#endif
