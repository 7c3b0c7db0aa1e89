/* Opens the plug-in that LOCKSHIM_MUTEX names. */
#include "preload/settings/settings.h"

#include "lockshim_gate.h"

#include <dlfcn.h>

#define LONGEST_QUOTE 200

static const struct lockshim_gate *refuse(struct text *complaint, const char *path, const char *why)
{
    text_add(complaint, "the plug-in '");
    text_add_escaped(complaint, path, LONGEST_QUOTE);
    text_add(complaint, "' ");
    text_add(complaint, why);
    return NULL;
}

const struct lockshim_gate *settings_open_plugin(const struct settings *settings,
                                                 struct text *complaint)
{
    const char *const path = settings->plugin;
    void *const library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (library == NULL) {
        refuse(complaint, path, "cannot be loaded: ");
        text_add_escaped(complaint, dlerror(), LONGEST_QUOTE);
        return NULL;
    }
    const struct lockshim_gate *const gate = dlsym(library, "lockshim_gate");
    if (gate == NULL) {
        /* The program should not find our error pending. */
        dlerror();
        return refuse(complaint, path, "does not define lockshim_gate; see lockshim_gate.h");
    }
    if (gate->version != LOCKSHIM_GATE_VERSION) {
        refuse(complaint, path, "is written for version ");
        text_add_number(complaint, gate->version, 1);
        text_add(complaint, " of lockshim_gate.h, but this lockshim has version ");
        text_add_number(complaint, LOCKSHIM_GATE_VERSION, 1);
        return NULL;
    }
    if (gate->name == NULL || gate->pass == NULL)
        return refuse(complaint, path, "leaves the name or the pass function of its gate null");
    return gate;
}
