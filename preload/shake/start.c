/* Turns the scheduler on, in the course of the library's start-up, if LOCKSHIM_SHAKE is set. */
#include "compat/hash.h"
#include "compat/thread.h"
#include "compat/unwind/image.h"
#include "compat/unwind/modules.h"
#include "preload/shake/conditions.h"
#include "preload/shake/journal.h"
#include "preload/shake/own_code.h"
#include "preload/shake/scheduler.h"
#include "preload/shake/seams.h"
#include "preload/shake/sleeps.h"
#include "preload/shake/threads.h"
#include "preload/support/warn.h"

__attribute__((weak)) void tsan_init(void) __asm__("__tsan_init");

static struct schedule schedule;
static bool is_wanted;
static const char *record_path;

static void draw_schedule(struct text *message)
{
    schedule.is_seeded = true;
    schedule.seed = hash_mix(clock_read_ns(CLOCK_REALTIME), (uint64_t)thread_process_id()) >> 24;
    text_add(message, "this process has the schedule ");
    schedule_format(&schedule, message);
}

static bool read_schedule(const char *value)
{
    char buffer[WARNING_SIZE];
    struct text message = text_in(buffer, sizeof buffer);
    text_add(&message, "LOCKSHIM_SHAKE: ");
    const struct span token = span_until(value, ',');
    record_path = value + token.length + (value[token.length] == ',');
    const bool is_random = span_is(span_trimmed(token), "random");
    if (is_random)
        draw_schedule(&message);
    else if (schedule_parse(&schedule, token, &message))
        return true;
    warn(buffer);
    return is_random;
}

/* Our algorithms go by the clock and by addresses, which would not repeat. */
void SEAM(wrapped_start)(struct settings *settings)
{
    is_wanted = settings->shake != NULL && read_schedule(settings->shake);
    settings->shake = NULL;
    /* It wraps pthread_create from outside, and cannot bear code that runs before its own. */
    if (is_wanted && tsan_init != NULL) {
        warn("LOCKSHIM_SHAKE has no effect on a program that is built with ThreadSanitizer");
        is_wanted = false;
    }
    if (is_wanted) {
        for (enum primitive primitive = 0; primitive < PRIMITIVE_COUNT; primitive++)
            settings->algorithm[primitive] = ALGORITHM_GLIBC;
        settings->wait = WAIT_SETTING_PARK;
    }
    REAL(wrapped_start)(settings);
}

void SEAM(observe_start)(const struct settings *settings)
{
    REAL(observe_start)(settings);
    if (!is_wanted)
        return;
    shim.interest = INTEREST_ALL;
    if (!shim.wrapped[PRIMITIVE_COND]) {
        shim.cond = &cond_shaken;
        shim.names[PRIMITIVE_COND] = "shaken";
    }
    if (!shim.wrapped[PRIMITIVE_BARRIER]) {
        shim.barrier = &barrier_shaken;
        shim.names[PRIMITIVE_BARRIER] = "shaken";
    }
    modules_start();
    unwind_images_start();
    own_code_start();
    journal_start(record_path);
    scheduler_start(&schedule);
}

/* Left unstarted, it passes every call on, as it does to a library that wraps them. */
void SEAM(once_start)(void)
{
    if (!is_wanted)
        REAL(once_start)();
}

void SEAM(blocking_start)(void)
{
    REAL(blocking_start)();
    if (!is_wanted)
        return;
    threads_start();
    sleeps_start();
    own_thread_start();
    /* Release: to blocking_observed(). */
    atomic_store(&blocking_is_observed, true);
}

void SEAM(finding_record_count)(enum profile_finding_kind kind, uint64_t stands_from_ns,
                                bool recorded)
{
    REAL(finding_record_count)(kind, stands_from_ns, recorded);
    if (journal_record == NULL)
        return;
    const uint64_t now_ns = clock_now_ns();
    if (kind < PROFILE_ORDER_CYCLE)
        journal_record->deadlock_unix_ns =
            clock_read_ns(CLOCK_REALTIME) + (stands_from_ns > now_ns ? stands_from_ns - now_ns : 0);
    journal_record->findings++;
}

void SEAM(finding_record_uncount)(bool recorded)
{
    REAL(finding_record_uncount)(recorded);
    if (journal_record != NULL) {
        journal_record->deadlock_unix_ns = 0;
        journal_record->findings--;
    }
}
