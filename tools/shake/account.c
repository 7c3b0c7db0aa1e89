#include "tools/shake/account.h"

#include "tools/report/describe.h"
#include "tools/report/symbols/symboliser.h"
#include "tools/support/words.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
    MOST_SWITCHES_SHOWN = 16,
    MOST_THREADS_SHOWN = 20,
};

struct teller {
    const struct shake_process *process;
    struct symboliser *symboliser;
    struct arena arena;
};

#define SAY(...) arena_printf(&teller->arena, __VA_ARGS__)

/* Null for an address in no module. Else `*address` becomes that of its file. */
static const struct module *module_of(struct teller *teller, uint64_t *address)
{
    const uint64_t number = *address >> SHAKE_MODULE_SHIFT;
    if (number == 0 || number > SHAKE_MODULES)
        return NULL;
    *address ^= number << SHAKE_MODULE_SHIFT;
    return symboliser_file(teller->symboliser,
                           SAY("%.*s", SHAKE_PATH_BYTES, teller->process->modules[number - 1]));
}

static const struct location *locate(struct teller *teller, uint64_t return_address)
{
    const struct module *const module = module_of(teller, &return_address);
    return module != NULL ? symboliser_locate(teller->symboliser, module, return_address) : NULL;
}

/* The standard libraries of Rust and GLib make their futex calls a few frames from the program. */
static bool is_library_frame(const struct frame *frame)
{
    return frame->is_runtime || frame->is_wrapper ||
           (frame->file != NULL && strncmp(frame->file, "/rustc/", strlen("/rustc/")) == 0) ||
           (frame->module != NULL &&
            strncmp(frame->module->name, "libglib-", strlen("libglib-")) == 0);
}

static const char *describe_place(struct teller *teller, const struct shake_position *position)
{
    const struct frame *innermost = NULL;
    for (size_t i = 0; i < position->depth && i < SHAKE_DEPTH; i++) {
        const struct location *const location = locate(teller, position->frames[i]);
        for (size_t j = 0; location != NULL && j < location->count; j++) {
            if (!is_library_frame(&location->frames[j]))
                return SAY(" in %s", describe_frame(&teller->arena, &location->frames[j]));
            innermost = innermost != NULL ? innermost : &location->frames[j];
        }
    }
    /* A call that ended a thread's routine by a jump has left no frame of the program's. */
    return innermost != NULL && position->call == SHAKE_ACCESS
               ? SAY(" in %s", describe_frame(&teller->arena, innermost))
               : "";
}

/* By the name that it was given, or else by its routine. */
static const char *describe_strand(struct teller *teller, uint32_t number)
{
    if (number == 0 || number >= SHAKE_THREADS)
        return number == 0 ? "thread 0 (main)" : SAY("thread %u", number);
    const struct shake_thread *const thread = &teller->process->threads[number];
    if (thread->name[0] != '\0' &&
        strncmp(thread->name, teller->process->threads[0].name, SHAKE_NAME_BYTES) != 0)
        return SAY("thread %u (%s)", number,
                   printable(&teller->arena, thread->name, SHAKE_NAME_BYTES));
    const struct location *const routine = locate(teller, thread->routine + 1);
    const struct frame *const frame =
        routine != NULL && routine->count > 0 ? &routine->frames[routine->count - 1] : NULL;
    return frame != NULL && frame->function != NULL && !is_library_frame(frame)
               ? SAY("thread %u (%s)", number, frame->name)
               : SAY("thread %u", number);
}

static const char *describe_object(struct teller *teller, const struct shake_position *position)
{
    if (position->call == SHAKE_JOIN && position->other != 0)
        return SAY(" %s", describe_strand(teller, position->other - 1));
    if (position->object == 0 || position->call == SHAKE_HELD_BACK)
        return "";
    uint64_t address = position->object;
    const struct module *const module = module_of(teller, &address);
    const char *name = module != NULL ? symboliser_variable(&teller->arena, module, address) : NULL;
    if (name == NULL)
        name = SAY("%s%s0x%" PRIx64, module ? module->name : "", module ? "+" : "", address);
    return position->other != 0 ? SAY(" %s, held by thread %u,", name, position->other - 1)
                                : SAY(" %s", name);
}

static const char *describe_position(struct teller *teller, const struct shake_position *position)
{
#define WORDS(name, doing, awaited) {doing, awaited},
    static const struct {
        const char *doing;
        const char *awaited;
    } words[] = {SHAKE_CALLS(WORDS)};
    const size_t call = position->call < SHAKE_CALL_COUNT ? position->call : SHAKE_ACCESS;
    const char *const object = describe_object(teller, position);
    const char *const place = describe_place(teller, position);
    switch (position->stance) {
    case SHAKE_BEFORE:
    case SHAKE_AFTER:
        return SAY("is preempted %s %s%s%s", position->stance == SHAKE_BEFORE ? "before" : "after",
                   words[call].doing, object, place);
    case SHAKE_WAITS:
        return SAY("waits %s%s%s", words[call].awaited, object, place);
    case SHAKE_GIVES_WAY:
        return SAY("%s%s", call == SHAKE_YIELD ? "yields" : "has had a long turn", place);
    case SHAKE_BLOCKS:
        return SAY("blocks in the kernel%s", place);
    case SHAKE_COMPUTES:
        return "spins or computes for long";
    case SHAKE_ENDS:
        return "ends";
    default:
        return "runs";
    }
}

static const char *describe_going_on(const struct shake_switch *change)
{
    if (change->injection == INJECT_SPURIOUS)
        return "wakes spuriously";
    if (change->injection == INJECT_EARLY)
        return change->times_out ? "times out early" : "wakes early";
    return change->times_out ? "times out" : "runs";
}

static void print_switches(struct teller *teller)
{
    const uint32_t count = teller->process->switch_count;
    const uint32_t shown = count < MOST_SWITCHES_SHOWN ? count : MOST_SWITCHES_SHOWN;
    if (shown < count)
        fprintf(stderr, "\nThe last %u of its %s switches:\n", shown, as_count(count).text);
    else if (count > 0)
        fputs("\nIts switches:\n", stderr);
    for (uint32_t i = count - shown; i < count; i++) {
        const struct shake_switch *const change = &teller->process->switches[i % SHAKE_SWITCHES];
        fprintf(stderr, "  %s %s\n", describe_strand(teller, change->from.thread),
                describe_position(teller, &change->from));
        /* Otherwise the next line shows who ran. */
        if (i + 1 == count || change->injection != INJECT_NOTHING || change->times_out)
            fprintf(stderr, "  %s %s\n", describe_strand(teller, change->to),
                    describe_going_on(change));
    }
}

static void print_threads(struct teller *teller)
{
    fputs("\nIts threads at the end:\n", stderr);
    const uint32_t count = teller->process->thread_count;
    uint32_t shown = 0;
    uint32_t number = 0;
    for (; number < count && number < SHAKE_THREADS && shown < MOST_THREADS_SHOWN; number++) {
        const struct shake_position *const position = &teller->process->threads[number].position;
        if (position->stance == SHAKE_ENDS)
            continue;
        shown++;
        fprintf(stderr, "  %s %s\n", describe_strand(teller, number),
                describe_position(teller, position));
    }
    if (number < count)
        fprintf(stderr, "  and up to %u more\n", count - number);
}

void account_print(const struct run *run, const char *debug_directory)
{
    struct teller teller = {.process = run_process(run)};
    if (teller.process == NULL)
        return;
    teller.symboliser = symboliser_new(debug_directory);
    print_switches(&teller);
    if (run->ending == ENDING_STALL || run->ending == ENDING_HANG)
        print_threads(&teller);
    symboliser_free(teller.symboliser);
    arena_free(&teller.arena);
}
