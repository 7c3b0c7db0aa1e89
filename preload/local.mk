noinst_LTLIBRARIES += liblockshim.la

# The command is built from these too.
SETTINGS_SOURCES = \
    preload/settings/parse.c \
    preload/settings/plugin.c \
    preload/settings/rules.c preload/settings/rules.h \
    preload/settings/settings.c preload/settings/settings.h \
    preload/support/guarded_open.c preload/support/guarded_open.h \
    preload/support/span.h \
    preload/support/text.c preload/support/text.h

liblockshim_la_SOURCES += \
    $(SETTINGS_SOURCES) \
    preload/api.c \
    preload/barrier.c \
    preload/c11.c \
    preload/cond.c preload/cond.h \
    preload/cond_route.h \
    preload/cond_wait.c \
    preload/exec.c \
    preload/mapping.c \
    preload/mutex.c preload/mutex.h \
    preload/mutex_slow.c \
    preload/observed.c preload/observed.h \
    preload/observers.c preload/observers.h \
    preload/rwlock.c \
    preload/sem.c \
    preload/spin.c \
    preload/start.c preload/start.h \
    preload/wrapped.c preload/wrapped.h \
    preload/wrapped_start.c \
    preload/formats/annex.h \
    preload/formats/control.h \
    preload/formats/finding_words.h \
    preload/formats/profile.h \
    preload/formats/warnings.h \
    preload/log/log.c preload/log/log.h \
    preload/log/log_file.c preload/log/log_file.h \
    preload/log/log_summary.c preload/log/log_summary.h \
    preload/observe/events.h \
    preload/observe/in_flight.h \
    preload/observe/names.c preload/observe/names.h \
    preload/observe/watchers.c preload/observe/watchers.h \
    preload/observe/words.c preload/observe/words.h \
    preload/settings/shim.c preload/settings/shim.h \
    preload/support/output.c preload/support/output.h \
    preload/support/warn.c preload/support/warn.h

# Cancellation unwinds from any instruction of a wait. Link-time optimisation drops .symver.
liblockshim_la_CFLAGS = $(AM_CFLAGS) -fvisibility=hidden -fasynchronous-unwind-tables -fno-lto -fno-plt

# Lazy binding would run the loader, with its locks and its large frame, inside a lock call.
liblockshim_la_LDFLAGS = -avoid-version -Wl,-z,now -Wl,-z,nodelete -Wl,-z,defs -Wl,--as-needed \
    -rpath /nowhere -Wl,--version-script=$(srcdir)/compat/versions.map
EXTRA_liblockshim_la_DEPENDENCIES = compat/versions.map
