#include "tools/report/formats/text_finding.h"

#include "preload/formats/finding_words.h"
#include "tools/report/cycle.h"
#include "tools/report/describe.h"
#include "tools/report/formats/page.h"

/* The frames that start a thread or the program say nothing. */
static size_t depth_shown(const struct output *output, const struct stack *stack)
{
    size_t depth = stack->depth;
    while (!output->whole_stacks && depth > 1 && stack->frames[depth - 1]->is_runtime)
        depth--;
    return depth;
}

static void print_fact(const struct output *output, const struct fact *fact)
{
    struct arena *arena = output->scratch;
    print_wrapped(output, arena_printf(arena, "    %s ", verb_words(fact->verb).phrase),
                  describe_fact_lock(arena, fact));
    const char *lead = fact->verb == PROFILE_HOLDS || fact->verb == PROFILE_LEFT_HOLDING
                           ? "        taken in "
                           : "              in ";
    for (size_t i = 0; i < depth_shown(output, fact->stack); i++)
        print_fitted(output, i == 0 ? lead : "            from ",
                     describe_frame(arena, fact->stack->frames[i]));
}

static void print_cure(const struct output *output)
{
    fprintf(output->file,
            "  cure: take these locks in one order. Until then, keep the program out of it:\n"
            "    lockshim report --save-claims=lockshim.claims %s\n"
            "    lockshim run --avoid=lockshim.claims -- %s\n",
            output->recording ? output->recording : "DIR",
            output->program ? output->program : "PROGRAM");
}

void print_finding(const struct output *output, const struct finding *finding, const char *lead)
{
    fprintf(output->file, "%s%s (process %u)\n", lead, finding_words(finding->kind).headline,
            finding->process->pid);
    for (size_t i = 0; i < finding->parties.count; i++) {
        const struct party *party = &finding->parties.items[i];
        fprintf(output->file, "  thread %s\n",
                describe_thread(output->scratch, party->tid, party->name));
        for (size_t j = 0; j < party->facts.count; j++)
            print_fact(output, &party->facts.items[j]);
    }
    if (cycle_of(output->scratch, finding).count)
        print_cure(output);
}
