#include "preload/observers/checks/finding_text.h"

#include "compat/clock.h"
#include "compat/memory.h"
#include "compat/thread.h"
#include "preload/formats/finding_words.h"
#include "preload/observers/shared/words.h"
#include "preload/support/span.h"
#include "preload/support/warn.h"

#define PATIENCE_NS SECOND

enum {
    BYTES_FOR_A_FACT = 4096
};

static void add_party(struct text *text, const struct fact *fact)
{
    text_add(text, "lockshim:   thread ");
    text_add_number(text, (uint64_t)fact->tid, 1);
    if (fact->thread_name[0] != '\0') {
        text_add(text, " (");
        text_add_escaped(text, fact->thread_name, span_until(fact->thread_name, '\0').length);
        text_add(text, ")");
    }
    text_end_line(text);
}

static void add_fact(struct text *text, const struct fact *fact)
{
    text_add(text, "lockshim:     ");
    text_add(text, verb_words(fact->verb).phrase);
    text_add(text, " ");
    text_add(text, primitive_word(fact->operation));
    text_add(text, " ");
    text_add_address(text, fact->object);
    if (fact->operation == OPERATION_READ)
        text_add(text, " for reading");
    for (unsigned i = 0; i < fact->trace.shape.depth; i++) {
        text_add(text, i == 0 ? " at " : " < ");
        text_add_call_site(text, (const void *)fact->trace.addresses[i]);
    }
    text_end_line(text);
}

void finding_print(const struct finding *finding)
{
    const struct finding_words words = finding_words(finding->kind);
    const size_t size = (size_t)(finding->count + 1) * BYTES_FOR_A_FACT;
    char *const buffer = memory_map(size);
    if (!buffer) {
        warn(words.headline);
        return;
    }
    /* One write keeps it apart from what other threads have to say. */
    struct text text = text_in(buffer, size);
    text_add(&text, "lockshim: ");
    text_add(&text, words.headline);
    text_add(&text, " (process ");
    text_add_number(&text, (uint64_t)thread_process_id(), 1);
    text_add(&text, ")");
    text_end_line(&text);
    for (unsigned i = 0; i < finding->count; i++) {
        if (finding->facts[i].begins_party)
            add_party(&text, &finding->facts[i]);
        add_fact(&text, &finding->facts[i]);
    }
    if (finding->kind == PROFILE_DEADLOCK || finding->kind == PROFILE_ORDER_CYCLE) {
        text_add(&text, "lockshim:   a stopgap: lockshim check --save-claims=FILE -- PROGRAM, and "
                        "then LOCKSHIM_AVOID=FILE");
        text_end_line(&text);
    }
    warn_write(&text, PATIENCE_NS);
    memory_unmap(buffer, size);
}
