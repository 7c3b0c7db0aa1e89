liblockshim_la_SOURCES += \
    preload/profile/absences.c preload/profile/absences.h \
    preload/profile/account.c preload/profile/account.h \
    preload/profile/annex.c preload/profile/annex.h \
    preload/profile/annex_pass.c preload/profile/annex_pass.h \
    preload/profile/births.c preload/profile/births.h \
    preload/profile/blame.h \
    preload/profile/disk.c preload/profile/disk.h \
    preload/profile/file.c preload/profile/file.h \
    preload/profile/holds.c preload/profile/holds.h \
    preload/profile/index.c preload/profile/index.h \
    preload/profile/last_hold.h \
    preload/profile/lifecycle.c preload/profile/lifecycle.h \
    preload/profile/live.c preload/profile/live.h \
    preload/profile/lives.c \
    preload/profile/objects.c preload/profile/objects.h \
    preload/profile/process.c preload/profile/process.h \
    preload/profile/recorder.h \
    preload/profile/releases.c \
    preload/profile/sampler.h \
    preload/profile/setup_lock.c preload/profile/setup_lock.h \
    preload/profile/stacks.c preload/profile/stacks.h \
    preload/profile/storage.c preload/profile/storage.h \
    preload/profile/tables.c preload/profile/tables.h \
    preload/profile/threads.c preload/profile/threads.h \
    preload/profile/waits.c
