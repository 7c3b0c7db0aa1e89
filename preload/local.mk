noinst_LTLIBRARIES += liblockshim.la

SETTINGS_SOURCES = \
    preload/settings.c preload/settings.h preload/settings_parse.c preload/settings_plugin.c \
    preload/settings_rules.c preload/settings_rules.h \
    preload/span.h \
    preload/text.c preload/text.h

liblockshim_la_SOURCES += \
    $(SETTINGS_SOURCES) \
    preload/api.c \
    preload/barrier.c \
    preload/c11.c \
    preload/cond.c preload/cond.h preload/cond_route.h preload/cond_wait.c \
    preload/mutex.c preload/mutex.h preload/mutex_slow.c \
    preload/observed.c preload/observed.h \
    preload/output.c preload/output.h \
    preload/rwlock.c \
    preload/sem.c \
    preload/shim.c preload/shim.h \
    preload/spin.c \
    preload/warn.c preload/warn.h \
    preload/observe/log.c preload/observe/log.h \
    preload/observe/log_file.c preload/observe/log_file.h \
    preload/observe/log_summary.c preload/observe/log_summary.h \
    preload/observe/names.c preload/observe/names.h \
    preload/observe/observe.c preload/observe/observe.h \
    preload/observe/words.c preload/observe/words.h

# Cancellation unwinds from any instruction of a wait. Link-time optimisation drops .symver.
liblockshim_la_CFLAGS = $(AM_CFLAGS) -fvisibility=hidden -fasynchronous-unwind-tables -fno-lto -fno-plt

# Lazy binding would run the loader, with its locks and its large frame, inside a lock call.
liblockshim_la_LDFLAGS = -avoid-version -Wl,-z,now -Wl,-z,nodelete -Wl,-z,defs -Wl,--as-needed \
    -rpath /nowhere -Wl,--version-script=$(srcdir)/compat/versions.map
EXTRA_liblockshim_la_DEPENDENCIES = compat/versions.map
