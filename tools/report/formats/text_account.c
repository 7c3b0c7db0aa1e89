#include "tools/report/formats/text_account.h"

#include "tools/report/account.h"
#include "tools/report/formats/page.h"
#include "tools/support/words.h"

#include <string.h>

enum {
    USUAL_NAMES = 4
};

static void print_row(const struct output *output, const struct account *account, const char *name)
{
    struct arena *const arena = output->scratch;
    const uint64_t whole_ns = account_ns(account);
    const char *lead = arena_printf(arena, "%8s", as_duration(whole_ns).text);
    for (size_t use = 0; use < USE_COUNT; use++)
        lead = arena_printf(arena, "%s  %*s", lead, (int)strlen(use_words[use].heading),
                            account->ns[use] ? as_share(account->ns[use], whole_ns).text : "-");
    print_fitted(output, arena_printf(arena, "%s  ", lead), name);
}

static const char *label(struct arena *arena, const struct account *account)
{
    const char *const name = *account->thread_name ? account->thread_name : "(unnamed)";
    return account->threads > 1
               ? arena_printf(arena, "%s x %s", as_count(account->threads).text, name)
               : name;
}

void print_account(const struct output *output, const struct report *report)
{
    if (!report->account.threads)
        return;
    struct arena *const arena = output->scratch;
    fprintf(output->file, "\nWhere the threads' time went (sampled):\n%8s", "time");
    for (size_t use = 0; use < USE_COUNT; use++)
        fprintf(output->file, "  %s", use_words[use].heading);
    fputs("  threads\n", output->file);

    const size_t names = report->accounts.count;
    const size_t shown = output->all_details || names <= USUAL_NAMES + 1 ? names : USUAL_NAMES;
    if (names != 1)
        print_row(output, &report->account,
                  arena_printf(arena, "all %s", as_count(report->account.threads).text));
    struct account others = {0};
    for (size_t i = 0; i < names; i++) {
        const struct account *const account = &report->accounts.items[i];
        if (i < shown) {
            print_row(output, account, label(arena, account));
            continue;
        }
        others.threads = sum_of(others.threads, account->threads);
        for (size_t use = 0; use < USE_COUNT; use++)
            others.ns[use] = sum_of(others.ns[use], account->ns[use]);
    }
    if (shown < names)
        print_row(output, &others, arena_printf(arena, "%s others", as_count(others.threads).text));
}
