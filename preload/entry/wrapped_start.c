/* Finds out which primitives another library wraps, and gives those up. */
#include "compat/real.h"
#include "compat/symbols.h"
#include "preload/entry/wrapped.h"
#include "preload/support/warn.h"

#define LONGEST_PATH_SHOWN 200

#define PRIMITIVE_OF_MUTEX PRIMITIVE_MUTEX
#define PRIMITIVE_OF_COND PRIMITIVE_COND
#define PRIMITIVE_OF_READ PRIMITIVE_RWLOCK
#define PRIMITIVE_OF_WRITE PRIMITIVE_RWLOCK
#define PRIMITIVE_OF_SEM PRIMITIVE_SEM
#define PRIMITIVE_OF_SPIN PRIMITIVE_SPIN
#define CALL_OF_ROW(name, operation, ...) {#name, PRIMITIVE_OF_##operation},

/* Those that our algorithms would keep from a wrapper. The rest always go on to it. */
static const struct named_call {
    char name[32];
    enum primitive primitive;
} calls[] = {{"pthread_cond_wait", PRIMITIVE_COND},
             {"pthread_cond_timedwait", PRIMITIVE_COND},
             {"pthread_cond_clockwait", PRIMITIVE_COND},
             {"pthread_cond_signal", PRIMITIVE_COND},
             {"pthread_cond_broadcast", PRIMITIVE_COND},
             {"pthread_cond_destroy", PRIMITIVE_COND},
             {"pthread_barrier_wait", PRIMITIVE_BARRIER},
             {"pthread_barrier_destroy", PRIMITIVE_BARRIER},
             LOCK_CALLS(CALL_OF_ROW)};

static void warn_of_loss(const char *variable, const struct named_call *call, const char *library)
{
    char buffer[WARNING_SIZE];
    struct text message = text_in(buffer, sizeof buffer);
    text_add(&message, variable);
    text_add(&message, " has no effect: '");
    text_add_escaped(&message, library, LONGEST_PATH_SHOWN);
    text_add(&message, "' wraps ");
    text_add(&message, call->name);
    text_add(&message, " and is loaded after lockshim, so glibc's ");
    text_add(&message, settings_table[call->primitive].flag);
    text_add(&message, " runs (to have both, preload that library first)");
    warn(buffer);
}

static void give_up(struct settings *settings, const struct named_call *call, const char *library)
{
    int *const algorithm = &settings->algorithm[call->primitive];
    if (*algorithm != ALGORITHM_UNSET && *algorithm != ALGORITHM_GLIBC)
        warn_of_loss(settings_table[call->primitive].variable, call, library);
    *algorithm = ALGORITHM_GLIBC;
    if (call->primitive != PRIMITIVE_MUTEX)
        return;
    if (settings->rules[0] != '\0')
        warn_of_loss("LOCKSHIM_RULE", call, library);
    if (settings->control)
        warn_of_loss("LOCKSHIM_CONTROL", call, library);
    settings->rules = "";
    settings->control = 0;
}

void wrapped_start(struct settings *settings)
{
    for (const struct named_call *call = calls; call < calls + sizeof calls / sizeof *calls;
         call++) {
        const char *const library =
            shim.wrapped[call->primitive] ? NULL : symbol_wrapper_of(call->name);
        if (library == NULL)
            continue;
        shim.wrapped[call->primitive] = true;
        if (call->primitive != PRIMITIVE_SPIN)
            give_up(settings, call, library);
    }

    wrapped_find_calls();
    if (shim.wrapped[PRIMITIVE_MUTEX])
        real_bypass_mutex_wrappers();
}

void *wrapped_route_alias(_Atomic(void *) *known, const char *alias, void *entry)
{
    const char *const name = alias + sizeof "__" - 1;
    void *const target = symbol_wrapper_of(name) != NULL ? symbol_next(alias, SYMBOL_ANY) : entry;
    atomic_store_explicit(known, target, memory_order_relaxed);
    return target;
}
