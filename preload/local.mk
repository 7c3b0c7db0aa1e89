noinst_LTLIBRARIES += liblockshim.la

# The command is built from these too.
SETTINGS_SOURCES = \
    preload/settings/claims.c preload/settings/claims.h \
    preload/settings/parse.c \
    preload/settings/plugin.c \
    preload/settings/rules.c preload/settings/rules.h \
    preload/settings/settings.c preload/settings/settings.h \
    preload/support/guarded_open.c preload/support/guarded_open.h \
    preload/support/span.h \
    preload/support/text.c preload/support/text.h

liblockshim_la_SOURCES += \
    $(SETTINGS_SOURCES) \
    preload/entry/api.c \
    preload/entry/barrier.c \
    preload/entry/blocking.c preload/entry/blocking.h \
    preload/entry/c11.c \
    preload/entry/calls.h \
    preload/entry/claimed.c preload/entry/claimed.h \
    preload/entry/cond.c preload/entry/cond.h \
    preload/entry/cond_wait.c \
    preload/entry/exec.c \
    preload/entry/futex.c \
    preload/entry/join.c preload/entry/join.h \
    preload/entry/mapping.c \
    preload/entry/mutex.c preload/entry/mutex.h \
    preload/entry/once.c preload/entry/once.h \
    preload/entry/own_thread.c preload/entry/own_thread.h \
    preload/entry/prctl.c \
    preload/entry/route.c preload/entry/route.h \
    preload/entry/rwlock.c \
    preload/entry/sem.c \
    preload/entry/spin.c \
    preload/entry/start.c preload/entry/start.h \
    preload/entry/syscall.c preload/entry/syscall.h \
    preload/entry/wrapped.c preload/entry/wrapped.h \
    preload/entry/wrapped_start.c \
    preload/entry/yield.c \
    preload/formats/annex.h \
    preload/formats/control.h \
    preload/formats/finding_words.h \
    preload/formats/profile.h \
    preload/formats/warnings.h \
    preload/observers/inline_path.h \
    preload/observers/observer.h \
    preload/observers/observers.c preload/observers/observers.h \
    preload/observers/table.h \
    preload/observers/log/log.c preload/observers/log/log.h \
    preload/observers/log/log_file.c preload/observers/log/log_file.h \
    preload/observers/log/log_line.c preload/observers/log/log_line.h \
    preload/observers/log/log_loops.c preload/observers/log/log_loops.h \
    preload/observers/log/log_summary.c preload/observers/log/log_summary.h \
    preload/observers/shared/events.h \
    preload/observers/shared/in_flight.h \
    preload/observers/shared/last_hold.h \
    preload/observers/shared/names.c preload/observers/shared/names.h \
    preload/observers/shared/succession.h \
    preload/observers/shared/lull.h \
    preload/observers/shared/watchers.c preload/observers/shared/watchers.h \
    preload/observers/shared/words.c preload/observers/shared/words.h \
    preload/settings/shim.c preload/settings/shim.h \
    preload/support/output.c preload/support/output.h \
    preload/support/warn.c preload/support/warn.h

# Cancellation unwinds from any instruction of a wait. Link-time optimisation drops .symver.
liblockshim_la_CFLAGS = $(AM_CFLAGS) -fvisibility=hidden -fasynchronous-unwind-tables -fno-lto -fno-plt

# Lazy binding would run the loader, with its locks and its large frame, inside a lock call.
liblockshim_la_LDFLAGS = -avoid-version -Wl,-z,now -Wl,-z,nodelete -Wl,-z,defs -Wl,--as-needed \
    -rpath /nowhere -Wl,--version-script=$(srcdir)/compat/versions.map
EXTRA_liblockshim_la_DEPENDENCIES = compat/versions.map

include preload/shake/local.mk
