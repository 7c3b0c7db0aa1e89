ALGORITHM_SOURCES = \
    lib/algorithms.h \
    lib/hash.h \
    lib/barrier/algorithm.h \
    lib/barrier/central.c \
    lib/cond/algorithm.h \
    lib/cond/futex.c \
    lib/mutex/adaptive.c \
    lib/mutex/algorithm.h \
    lib/mutex/door.h \
    lib/mutex/futex.c \
    lib/mutex/gate.c lib/mutex/gate.h \
    lib/mutex/mcs.c \
    lib/mutex/mutex.c lib/mutex/mutex.h \
    lib/mutex/ticket.c \
    lib/mutex/word.c lib/mutex/word.h \
    lib/rwlock/adaptive.c \
    lib/rwlock/algorithm.h \
    lib/rwlock/bias.c lib/rwlock/bias.h \
    lib/rwlock/reading.c lib/rwlock/reading.h \
    lib/rwlock/rwlock.c lib/rwlock/rwlock.h \
    lib/rwlock/state.h \
    lib/rwlock/waiting.c lib/rwlock/waiting.h \
    lib/rwlock/writer.c \
    lib/sem/algorithm.h \
    lib/sem/futex.c \
    lib/wait/until.c lib/wait/until.h \
    lib/wait/visitors.c lib/wait/visitors.h \
    lib/wait/wait.c lib/wait/wait.h

liblockshim_la_SOURCES += $(ALGORITHM_SOURCES)
