#include "lib/mutex/plugin.h"

#include "lib/wait/until.h"

struct turn {
    struct lockshim_turn public;
    struct mutex *mutex;
};

static const struct lockshim_gate *adopted;

static void take_lock(const struct lockshim_turn *turn)
{
    gate_take_word(((const struct turn *)turn)->mutex);
}

static void wait_until(const void *key, bool (*ready)(void *), void *context)
{
    WAIT_UNTIL(WAIT_GATE, key, ready(context));
}

static void pass(_Atomic uint64_t *state, struct mutex *mutex)
{
    const struct turn turn = {{state, take_lock, wait_until, notify}, mutex};
    adopted->pass(&turn.public);
}

const struct mutex_algorithm *plugin_adopt(const struct lockshim_gate *gate)
{
    static const struct mutex_algorithm algorithm = {.id = ID_PLUGIN, .pass = pass};
    adopted = gate;
    return &algorithm;
}
