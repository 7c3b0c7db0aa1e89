noinst_LTLIBRARIES += liblockshim-shake.la

liblockshim_shake_la_SOURCES = \
    compat/signals.h \
    preload/formats/shake.h \
    preload/settings/schedule.c preload/settings/schedule.h \
    preload/shake/baton.c preload/shake/baton.h \
    preload/shake/breakpoints.c preload/shake/breakpoints.h \
    preload/shake/conditions.c preload/shake/conditions.h \
    preload/shake/futexes.c \
    preload/shake/journal.c preload/shake/journal.h \
    preload/shake/locks.c \
    preload/shake/own_code.c preload/shake/own_code.h \
    preload/shake/points.h \
    preload/shake/scheduler.c preload/shake/scheduler.h \
    preload/shake/seams.h \
    preload/shake/section.c preload/shake/section.h \
    preload/shake/sleepers.c preload/shake/sleepers.h \
    preload/shake/sleeps.c preload/shake/sleeps.h \
    preload/shake/stall.c preload/shake/stall.h \
    preload/shake/start.c \
    preload/shake/stepping.c preload/shake/stepping.h \
    preload/shake/strand.h \
    preload/shake/strategy.c preload/shake/strategy.h \
    preload/shake/surroundings.c preload/shake/surroundings.h \
    preload/shake/threads.c preload/shake/threads.h \
    preload/shake/timers.c preload/shake/timers.h \
    preload/shake/watchdog.c preload/shake/watchdog.h \
    preload/shake/x86.c preload/shake/x86.h

# See seams.h.
shake_seams = wrapped_start observe_start blocking_start once_start route route_announce_and_wait \
    shim_cond_wait observe_initialised observe_destroying observe_destroyed futex_call_observed \
    yield_call_observed futex_wait futex_wait_cancellable futex_wake finding_record_count \
    finding_record_uncount
shake_wrap = -Wl,--wrap=

liblockshim_shake_la_CFLAGS = $(liblockshim_la_CFLAGS)
liblockshim_shake_la_LDFLAGS = $(liblockshim_la_LDFLAGS) $(shake_seams:%=$(shake_wrap)%)
liblockshim_shake_la_LIBADD = $(liblockshim_la_OBJECTS)
liblockshim_shake_la_DEPENDENCIES = $(liblockshim_la_OBJECTS) compat/versions.map

# As liblockshim.so is, in Makefile.am.
install-exec-hook: liblockshim-shake.la
	$(INSTALL_PROGRAM_ENV) $(INSTALL_PROGRAM) .libs/liblockshim-shake.so '$(DESTDIR)$(libdir)'

uninstall-local: uninstall-shake
uninstall-shake:
	rm -f '$(DESTDIR)$(libdir)/liblockshim-shake.so'
.PHONY: uninstall-shake
include tests/shake/local.mk
