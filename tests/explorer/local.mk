EXPLORER_FILES = \
    tests/explorer/calls.c tests/explorer/calls.h \
    tests/explorer/cases.c tests/explorer/cases.h \
    tests/explorer/entry_shadow.h \
    tests/explorer/exploration.c tests/explorer/exploration.h \
    tests/explorer/gate_watch.c tests/explorer/gate_watch.h \
    tests/explorer/machine/hooks.c \
    tests/explorer/machine/kernel.c tests/explorer/machine/kernel.h \
    tests/explorer/machine/machine.h \
    tests/explorer/machine/memory.c tests/explorer/machine/memory.h \
    tests/explorer/machine/ordering.c tests/explorer/machine/ordering.h \
    tests/explorer/machine/program_order.c tests/explorer/machine/program_order.h \
    tests/explorer/machine/scheduler.c tests/explorer/machine/scheduler.h \
    tests/explorer/machine/spinning.c tests/explorer/machine/spinning.h \
    tests/explorer/machine/threads.c tests/explorer/machine/threads.h \
    tests/explorer/main.c \
    tests/explorer/process.c tests/explorer/process.h \
    tests/explorer/scenarios/avoidance.c \
    tests/explorer/scenarios/barrier.c \
    tests/explorer/scenarios/cond.c \
    tests/explorer/scenarios/litmus.c \
    tests/explorer/scenarios/lobby.c \
    tests/explorer/scenarios/morphing.c \
    tests/explorer/scenarios/mutex.c tests/explorer/scenarios/mutex_results.c \
    tests/explorer/scenarios/mutex_nodes.c tests/explorer/scenarios/mutex_turns.c \
    tests/explorer/scenarios/mutex_shortest.c \
    tests/explorer/scenarios/rwlock.c tests/explorer/scenarios/rwlock_results.c \
    tests/explorer/scenarios/rwlock_hints.c tests/explorer/scenarios/rwlock_writers.c \
    tests/explorer/scenarios/sem.c \
    tests/explorer/scenarios/spin_budget.c \
    tests/explorer/scenarios/support.c \
    tests/explorer/search.c tests/explorer/search.h \
    tests/explorer/seat_watch.c tests/explorer/seat_watch.h \
    tests/explorer/shadow.h \
    tests/explorer/trace.c tests/explorer/trace.h \
    tests/explorer/witness.c tests/explorer/witness.h tests/explorer/witness_table.h

EXPLORER_TESTS = tests/explorer/faults.sh tests/explorer/quick.sh
TESTS += $(EXPLORER_TESTS)
EXTRA_DIST += $(EXPLORER_FILES) $(EXPLORER_TESTS) tests/explorer/build.mk \
    tests/explorer/mutants/check.py tests/explorer/mutants/main.c \
    tests/explorer/mutants/mutate.py tests/explorer/mutants/switch.h \
    tests/explorer/mutants/survivors/gap.txt tests/explorer/mutants/survivors/harmless.txt \
    tests/explorer/mutants/survivors/speed.txt

explorer_dir = tests/explorer/build

$(explorer_dir)/config.mk: Makefile
	$(AM_V_GEN)$(MKDIR_P) $(@D) && printf '%s\n' 'top = $(abs_top_srcdir)' 'CC = $(CC)' \
	    'WARNINGS = $(WARNING_CFLAGS)' 'LIBRARY = $(ALGORITHM_SOURCES)' \
	    'EXPLORER = $(EXPLORER_FILES)' >$@

explorer: $(explorer_dir)/config.mk
	$(AM_V_GEN)$(MAKE) -s -C $(explorer_dir) -f $(abs_top_srcdir)/tests/explorer/build.mk

explorer_logs = $(EXPLORER_TESTS:.sh=.sh.log)
$(explorer_logs): explorer

check-explorer-deep: explorer
	timeout 4h $(explorer_dir)/explore --bound=2 --steps=2000000 $(EXPLORE)

check-mutants: $(explorer_dir)/config.mk
	$(abs_top_srcdir)/tests/explorer/mutants/check.py $(explorer_dir)/config.mk $(MUTANTS)

clean-local: clean-explorer
clean-explorer:
	rm -rf $(explorer_dir) tests/explorer/mutants-build

.PHONY: explorer check-explorer-deep check-mutants clean-explorer
