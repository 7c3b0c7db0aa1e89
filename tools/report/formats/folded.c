/* Folded stacks for flame graph tools: "main;worker;[mutex cache_lock] NANOSECONDS". */
#include "tools/report/formats/formats.h"

#include "tools/support/message.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct line {
    const char *stack;
    uint64_t ns;
};

/* A semicolon would start another frame. */
static void put_name(FILE *file, const char *name)
{
    for (; *name; name++)
        fputc(*name == ';' ? ':' : *name, file);
}

void put_folded_stack(FILE *file, const struct stack *stack, enum profile_kind kind,
                      const char *lock_name)
{
    for (size_t i = stack->depth; i > 0; i--) {
        put_name(file, stack->frames[i - 1]->name);
        fputc(';', file);
    }
    fprintf(file, "[%s ", kind_names[kind]);
    put_name(file, lock_name);
    fputc(']', file);
}

/* The caller frees it. */
static char *fold(const struct lock *lock, const struct stack *stack)
{
    char *text = NULL;
    size_t size = 0;
    FILE *file = allocated(open_memstream(&text, &size));
    char *name =
        formatted("%s%s", lock->name, lock->nature == NATURE_UNCLASSED ? " (unclassed)" : "");
    put_folded_stack(file, stack, lock->kind, name);
    free(name);
    fclose(file);
    return allocated(text);
}

void write_folded(const struct report *report, const struct output *output)
{
    /* Stacks that differ only in their lines fold into one. */
    struct map by_stack = {.arena = output->scratch};
    LIST(struct line *) lines = {0};
    for (size_t i = 0; i < report->shown.count; i++) {
        const struct lock *lock = report->shown.items[i];
        if (lock_is_idle(lock) != (output->view == VIEW_IDLE))
            continue;
        const site_list *sites =
            &lock->sites[output->view == VIEW_HOLDERS ? PROFILE_HOLDER : PROFILE_WAITER];
        for (size_t j = 0; j < sites->count; j++) {
            char *stack = fold(lock, sites->items[j]->stack);
            bool is_new = false;
            struct line *line = map_get(&by_stack, stack, strlen(stack), sizeof *line, &is_new);
            if (is_new) {
                line->stack = arena_copy(output->scratch, stack, strlen(stack));
                LIST_APPEND(output->scratch, lines, line);
            }
            line->ns = sum_of(line->ns, sites->items[j]->ns);
            free(stack);
        }
    }
    for (size_t i = 0; i < lines.count; i++)
        fprintf(output->file, "%s %" PRIu64 "\n", lines.items[i]->stack, lines.items[i]->ns);
}
