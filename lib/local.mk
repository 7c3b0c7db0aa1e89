ALGORITHM_SOURCES = \
    lib/algorithms.h \
    lib/barrier/algorithm.h \
    lib/barrier/butterfly.c \
    lib/barrier/central.c \
    lib/barrier/coordinator.c \
    lib/barrier/dissemination.c \
    lib/barrier/meeting.c lib/barrier/meeting.h \
    lib/barrier/tree.c \
    lib/cond/algorithm.h \
    lib/cond/fifo.c \
    lib/cond/futex.c \
    lib/cond/morph.c lib/cond/morph.h \
    lib/mutex/adaptive.c \
    lib/mutex/algorithm.c lib/mutex/algorithm.h \
    lib/mutex/anderson.c \
    lib/mutex/backoff.c \
    lib/mutex/bakery.c \
    lib/mutex/clh.c \
    lib/mutex/cna.c lib/mutex/cna.h \
    lib/mutex/door.h \
    lib/mutex/futex.c \
    lib/mutex/gate.c lib/mutex/gate.h \
    lib/mutex/mcs.c \
    lib/mutex/mutex.c lib/mutex/mutex.h \
    lib/mutex/peterson.c \
    lib/mutex/plugin.c lib/mutex/plugin.h \
    lib/mutex/seats.c lib/mutex/seats.h \
    lib/mutex/shortest.c \
    lib/mutex/tas.c \
    lib/mutex/ticket.c \
    lib/mutex/ttas.c \
    lib/mutex/word.c lib/mutex/word.h \
    lib/rwlock/adaptive.c \
    lib/rwlock/algorithm.h \
    lib/rwlock/bias.c lib/rwlock/bias.h \
    lib/rwlock/courtesy.c lib/rwlock/courtesy.h \
    lib/rwlock/phase_fair.c \
    lib/rwlock/reader.c \
    lib/rwlock/reading.c lib/rwlock/reading.h \
    lib/rwlock/rows.c lib/rwlock/rows.h \
    lib/rwlock/rwlock.c lib/rwlock/rwlock.h \
    lib/rwlock/state.h \
    lib/rwlock/tickets.c lib/rwlock/tickets.h \
    lib/rwlock/turns.c lib/rwlock/turns.h \
    lib/rwlock/waiting.c lib/rwlock/waiting.h \
    lib/rwlock/writer.c \
    lib/sem/algorithm.h \
    lib/sem/fifo.c \
    lib/sem/futex.c \
    lib/storage/pool.c lib/storage/pool.h \
    lib/storage/room.c lib/storage/room.h \
    lib/wait/line.c lib/wait/line.h \
    lib/wait/lobby.c lib/wait/lobby.h \
    lib/wait/spin_budget.c lib/wait/spin_budget.h \
    lib/wait/until.c lib/wait/until.h \
    lib/wait/visitors.c lib/wait/visitors.h \
    lib/wait/wait.c lib/wait/wait.h \
    lib/wait/wakers.c lib/wait/wakers.h

liblockshim_la_SOURCES += $(ALGORITHM_SOURCES) compat/node.c compat/node.h
