#include "tools/shake/report.h"

#include "tools/shake/account.h"
#include "tools/support/message.h"
#include "tools/support/status.h"
#include "tools/support/words.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MOST_OUTPUT_SHOWN = 64 * 1024
};

static void tell_ending(const char *subject, const struct run *run)
{
    switch (run->ending) {
    case ENDING_STATUS:
        complain("%s failed: it exited with status %d", subject, run->code);
        break;
    case ENDING_SIGNAL:
        complain("%s failed: it was killed by signal %d (%s)", subject, run->code,
                 strsignal(run->code));
        break;
    case ENDING_FINDING:
        complain("%s failed: a check had a finding", subject);
        break;
    case ENDING_STALL:
        complain("%s failed: it stalled. Every thread waits, and nobody is left to wake them",
                 subject);
        break;
    default:
        complain("%s failed: it hung, or needs more than %s; --timeout gives it longer", subject,
                 as_duration(run->limit_ns).text);
    }
}

static void print_output(const struct run *run)
{
    static char bytes[MOST_OUTPUT_SHOWN];
    const off_t size = lseek(run->output, 0, SEEK_END);
    const off_t skipped = size > MOST_OUTPUT_SHOWN ? size - MOST_OUTPUT_SHOWN : 0;
    const ssize_t length = pread(run->output, bytes, sizeof bytes, skipped);
    if (length <= 0)
        return;
    if (skipped > 0)
        fprintf(stderr, "\nIts output, after the first %s bytes:\n",
                as_count((uint64_t)skipped).text);
    else
        fputs("\nIts output:\n", stderr);
    fwrite(bytes, 1, (size_t)length, stderr);
    if (bytes[length - 1] != '\n')
        fputc('\n', stderr);
}

static void tell_doubts(const struct shake_process *process)
{
    static const struct {
        enum shake_doubt doubt;
        const char *words;
    } doubts[] = {
        {DOUBT_BLOCKED, "a thread blocked in the kernel, as in I/O, and the others went on"},
        {DOUBT_COMPUTED, "a thread spun or computed for long, and the others went on"},
        {DOUBT_CLOCK, "a sleep or a time-out ended by the true clock"},
        {DOUBT_SIGNAL, "a signal, or a thread that is not shaken, ended a wait"},
        {DOUBT_SHARED, "a thread waited on an object that the kernel or another process shares"},
    };
    for (size_t i = 0; process != NULL && i < COUNT_OF(doubts); i++)
        if (process->doubts & doubts[i].doubt)
            fprintf(stderr, "A replay is uncertain: %s.\n", doubts[i].words);
}

static void tell_turns(const struct failure *failure, const struct shake_process *process)
{
    bool injected[INJECT_EARLY + 1] = {false};
    bool revisits = false;
    for (uint32_t i = 0; i < process->turn_count && i < MOST_TURNS; i++) {
        if (process->turns[i].injection <= INJECT_EARLY)
            injected[process->turns[i].injection] = true;
        revisits |= process->turns[i].occasion.visit > 1 && process->turns[i].occasion.bytes == 0;
    }
    const char *const verb = failure->is_shrunk ? "needed" : "may have needed";
    if (injected[INJECT_SPURIOUS])
        fprintf(stderr, "The failure %s a spurious wake-up, which POSIX allows.\n", verb);
    if (injected[INJECT_EARLY])
        fprintf(stderr,
                "The failure %s a sleep or a time-out to end early, as if the other "
                "threads were slow.\n",
                verb);
    if (revisits)
        fputs("It switches at an indirect jump, where gdb and valgrind cannot stop it.\n", stderr);
}

int report_failure(const struct failure *failure, const struct report_context *context)
{
    const struct run *const run = failure->run;
    char *const subject = formatted("run %s", as_count(failure->found_at).text);
    tell_ending(subject, run);
    free(subject);
    print_output(run);
    account_print(run, context->debug_directory);
    fputc('\n', stderr);

    const struct shake_process *const process = run_process(run);
    if (failure->tried != 0)
        fprintf(stderr,
                "It failed under every schedule that was tried (%s), so the cause may not be the "
                "schedule.\n",
                as_count(failure->tried).text);
    if (process != NULL)
        tell_turns(failure, process);
    else
        fputs("No thread was shaken in it.\n", stderr);
    tell_doubts(process);
    if (failure->replays != 0)
        fprintf(stderr, "This failed in the same way in %u of %u replays", failure->repeats,
                failure->replays);
    else
        fputs("This replays it, which was not tried", stderr);
    fprintf(stderr,
            " (add --gdb or --valgrind=memcheck to look closer):\n"
            "  lockshim shake --replay=%s %s\n",
            run->token, context->rest_of_command);
    return EXIT_FINDING;
}

static int refuse_unloaded(const struct report_context *context)
{
    complain("nothing was shaken: '%s' did not load the library, is built with ThreadSanitizer, "
             "or could not reach this command through /proc",
             context->program);
    return EXIT_OWN_FAILURE;
}

int report_no_failure(const struct search *search, uint64_t took_ns,
                      const struct report_context *context)
{
    if (search->passed != 0 && search->unloaded >= search->passed)
        return refuse_unloaded(context);
    complain("no failure in %s schedule%s (%s). That proves nothing about any other schedule",
             as_count(search->passed).text, plural(search->passed), as_duration(took_ns).text);
    if (search->passed != 0 && search->threaded == 0)
        complain("'%s' created no thread, so there was nothing to shake", context->program);
    if (search->could_not_step && !search->has_stepped)
        complain("single-stepping was unavailable, so threads were switched only at calls");
    return EXIT_SUCCESS;
}

int report_replay(const struct run *run, const struct report_context *context)
{
    const struct shake_process *const process = run_process(run);
    if (run_failed(run)) {
        tell_ending("the replay", run);
        account_print(run, context->debug_directory);
    } else if (run->record->programs == 0) {
        return refuse_unloaded(context);
    } else {
        complain("the replay passed. A token holds for one build of a program, with one input");
        tell_doubts(process);
    }
    if (process != NULL && (process->missed_turn || process->stepping == STEPPING_UNAVAILABLE))
        complain("single-stepping was unavailable, so a switch between instructions was left out");
    return run_failed(run) ? EXIT_FINDING : EXIT_SUCCESS;
}
