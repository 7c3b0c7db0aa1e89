/* The part of the resolver that names modules and stacks. */
#ifndef TOOLS_REPORT_LOAD_STACKS_H
#define TOOLS_REPORT_LOAD_STACKS_H

#include "tools/report/model.h"

struct resolver;

struct placed_module {
    const struct module *module; /* null for an unknown id */
    uint64_t bias;
};

struct placed_module resolve_module(struct resolver *resolver, uint32_t id);

/* Never null: an unknown id gives the empty stack. */
const struct stack *resolve_stack(struct resolver *resolver, uint32_t id);
/* The same with its lock wrappers. */
const struct stack *resolve_whole_stack(struct resolver *resolver, uint32_t id);
/* One frame for each return address, as far as they lie in files. */
const struct stack *resolve_returns(struct resolver *resolver, uint32_t id);

#endif
