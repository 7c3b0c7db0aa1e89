/* Turns one sampled profile into rows, and into pages of the account. */
#ifndef TOOLS_REPORT_LOAD_SAMPLED_H
#define TOOLS_REPORT_LOAD_SAMPLED_H

#include "preload/formats/samples.h"
#include "tools/report/load/books.h"
#include "tools/report/load/resolver.h"

struct sampled {
    struct resolver *resolver; /* of the sampled profile */
    struct resolver *library;  /* of the profile that it refers to, or null */
    const struct process *process;
    uint64_t before_ns; /* for which the process ran before it was sampled, and after */
    uint64_t after_ns;
};

/* They last as long as the resolver. */
page_list load_sampled(const struct sampled *sampled);

#endif
