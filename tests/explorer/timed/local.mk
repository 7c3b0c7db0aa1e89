EXTRA_DIST += \
    tests/explorer/timed/agenda.c tests/explorer/timed/agenda.h \
    tests/explorer/timed/build.mk \
    tests/explorer/timed/caches.c tests/explorer/timed/caches.h \
    tests/explorer/timed/calls.c tests/explorer/timed/calls.h \
    tests/explorer/timed/glibc.c tests/explorer/timed/glibc_rwlock.c \
    tests/explorer/timed/hooks.c \
    tests/explorer/timed/kernel.c \
    tests/explorer/timed/machines.c tests/explorer/timed/machines.h \
    tests/explorer/timed/main.c \
    tests/explorer/timed/model.py \
    tests/explorer/timed/published.c \
    tests/explorer/timed/scheduler.c tests/explorer/timed/scheduler.h \
    tests/explorer/timed/workload_shadow.h

simulator_dir = tests/explorer/timed-build

$(simulator_dir)/config.mk: $(explorer_dir)/config.mk
	$(AM_V_GEN)$(MKDIR_P) $(@D) && cp $(explorer_dir)/config.mk $@

simulator: $(simulator_dir)/config.mk
	$(AM_V_GEN)$(MAKE) -s -C $(simulator_dir) -f $(abs_top_srcdir)/tests/explorer/timed/build.mk

TESTS += tests/explorer/timed/model.py
simulator_log = tests/explorer/timed/model.py.log
$(simulator_log): simulator

# make bench-cores CORES='--help'
bench-cores: simulator
	@$(run_python) $(srcdir)/bench/cores/simulate.py $(CORES)

clean-local: clean-simulator
clean-simulator:
	rm -rf $(simulator_dir)

.PHONY: simulator bench-cores clean-simulator
