#include "preload/shake/stepping.h"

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
    MOST_ACCESSES = 96,
    /* Of a stretch. Those in other code count too: it is stepped through for what comes after. */
    INSTRUCTIONS_FOR_AN_ACCESS = 20,
    LARGEST_FRAME = 1 << 16,
};

static enum {
    MEANS_TRAP_FLAG,
    MEANS_BREAKPOINTS,
} means;

static THREAD_LOCAL struct stretch {
    uint32_t decision; /* the thread's, after which it began */
    uint32_t accesses_left;
    uint32_t instructions_left;
    uint32_t access_count;
    bool has_left_shim;
    const struct turn *turn; /* with breakpoints: the next to stop for */
    uint64_t places[MOST_ACCESSES];
} stretch;

static uint32_t count_visit(uint64_t place)
{
    uint32_t visit = 1;
    for (uint32_t i = 0; i < stretch.access_count; i++)
        visit += stretch.places[i] == place;
    stretch.places[stretch.access_count++] = place;
    return visit;
}

static void stop_at(uintptr_t instruction, uint64_t place, uint32_t visit)
{
    scheduler_stop(
        &(struct stop){SHAKE_ACCESS, SHAKE_BEFORE, NULL, (const void *)instruction, place, visit});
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

static bool step(const greg_t *registers)
{
    const uintptr_t instruction = (uintptr_t)registers[REG_RIP];
    const uint8_t *const code = (const uint8_t *)instruction;
    if (!stretch_goes_on() || stretch.instructions_left == 0 || stretch.accesses_left == 0)
        return false;
    const uint64_t place = own_code_place(instruction);
    /* The way out of this library does not count, and the way back in leads to a decision. */
    if (own_code_is_shims(instruction))
        return !stretch.has_left_shim && !x86_must_not_be_stepped(code);
    stretch.has_left_shim = true;
    stretch.instructions_left--;
    /* A wild jump has to fault in the program, and not here. */
    struct module module;
    if ((place == 0 && !module_find(instruction, &module)) || x86_must_not_be_stepped(code))
        return false;
    const bool has_frame_pointer =
        (uint64_t)(registers[REG_RBP] - registers[REG_RSP]) < LARGEST_FRAME;
    if (place == 0 || !x86_may_touch_shared_memory(code, has_frame_pointer))
        return true;
    stretch.accesses_left--;
    const uint64_t progress = baton.progress;
    stop_at(instruction, place, count_visit(place));
    /* If others have run, they may have taken the signal over. */
    return baton.progress == progress + 1 || surroundings_handler(SIGTRAP) == (uintptr_t)on_trap;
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

/* A breakpoint cannot be left in place while its instruction runs, so it stops only the first time.
 */
static void plant_next(const struct strand *self)
{
    const uint64_t mask = section_enter();
    const struct turn *const last = stretch.turn;
    stretch.turn = strategy_turn_in_stretch(self->number, stretch.decision, last);
    if (stretch.turn != NULL) {
        const struct occasion *const occasion = &stretch.turn->occasion;
        const uintptr_t address = own_code_address(occasion->place);
        const bool is_here = last != NULL && last->occasion.place == occasion->place;
        if (address == 0 || is_here || !breakpoint_plant(address) || occasion->visit != 1)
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
    breakpoint_lift();
    section_leave(mask);
    if (!is_ours) {
        pass_on(signal);
    } else if (stretch_goes_on() && stretch.turn != NULL &&
               stretch.turn->occasion.place == own_code_place(instruction)) {
        stop_at(instruction, stretch.turn->occasion.place, stretch.turn->occasion.visit);
        plant_next(scheduler_self());
    }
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

static void note_unavailable(bool is_listed)
{
    if (journal->stepping != STEPPING_WORKED)
        journal->stepping = STEPPING_UNAVAILABLE;
    journal->missed_turn |= is_listed;
}

void stepping_begin(uint64_t mask)
{
    const struct strand *const self = scheduler_self();
    if (self == NULL || !strategy_may_step())
        return;
    const uint64_t own_mask = section_enter();
    const uint32_t accesses = strategy_stretch(self->number, self->decisions);
    const uint32_t decision = self->decisions;
    section_leave(own_mask);
    if (accesses == 0)
        return;
    const bool is_listed = accesses > MOST_ACCESSES;
    stretch.decision = decision;
    stretch.accesses_left = is_listed ? MOST_ACCESSES : accesses;
    stretch.instructions_left =
        stretch.accesses_left * INSTRUCTIONS_FOR_AN_ACCESS;
    stretch.access_count = 0;
    stretch.has_left_shim = false;
    stretch.turn = NULL;
    /* The kernel kills a thread that traps with the signal blocked. */
    if (means == MEANS_TRAP_FLAG && !(mask & signal_bit(SIGTRAP)) && take_signal(SIGTRAP, on_trap))
        raise_trap_flag();
    else if (means == MEANS_BREAKPOINTS && is_listed && !(mask & signal_bit(SIGILL)) &&
             take_signal(SIGILL, on_breakpoint))
        plant_next(self);
    else
        note_unavailable(is_listed);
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
