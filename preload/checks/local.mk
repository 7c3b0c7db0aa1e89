liblockshim_la_SOURCES += \
    preload/checks/checks.c preload/checks/checks.h \
    preload/checks/condvars.c preload/checks/condvars.h \
    preload/checks/deadlock.c preload/checks/deadlock.h \
    preload/checks/finding.c preload/checks/finding.h \
    preload/checks/finding_record.c preload/checks/finding_record.h \
    preload/checks/finding_text.c preload/checks/finding_text.h \
    preload/checks/holds.c preload/checks/holds.h \
    preload/checks/lives.c preload/checks/lives.h \
    preload/checks/misuse.c preload/checks/misuse.h \
    preload/checks/order.c preload/checks/order.h \
    preload/checks/order_cycle.c preload/checks/order_cycle.h \
    preload/checks/order_graph.c preload/checks/order_graph.h \
    preload/checks/threads.c preload/checks/threads.h \
    preload/checks/traces.c preload/checks/traces.h \
    preload/checks/unchecked.c preload/checks/unchecked.h \
    preload/checks/waits_for.c preload/checks/waits_for.h \
    preload/checks/wanting.c preload/checks/wanting.h
