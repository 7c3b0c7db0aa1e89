liblockshim_la_SOURCES += \
    preload/observers/profile/absences.c preload/observers/profile/absences.h \
    preload/observers/profile/address_table.h \
    preload/observers/profile/annex.c preload/observers/profile/annex.h \
    preload/observers/profile/annex_pass.c preload/observers/profile/annex_pass.h \
    preload/observers/profile/beats.c preload/observers/profile/beats.h \
    preload/observers/profile/blame.h \
    preload/observers/profile/disk.c preload/observers/profile/disk.h \
    preload/observers/profile/file.c preload/observers/profile/file.h \
    preload/observers/profile/flurry.c preload/observers/profile/flurry.h \
    preload/observers/profile/hold_times.c preload/observers/profile/hold_times.h \
    preload/observers/profile/index.c preload/observers/profile/index.h \
    preload/observers/profile/init_destroy.c \
    preload/observers/profile/init_sites.c preload/observers/profile/init_sites.h \
    preload/observers/profile/init_stacks.c preload/observers/profile/init_stacks.h \
    preload/observers/profile/objects.c preload/observers/profile/objects.h \
    preload/observers/profile/process.c preload/observers/profile/process.h \
    preload/observers/profile/recorded_modules.c preload/observers/profile/recorded_modules.h \
    preload/observers/profile/recorded_threads.c preload/observers/profile/recorded_threads.h \
    preload/observers/profile/recorder.h \
    preload/observers/profile/releases.c \
    preload/observers/profile/retake_table.c preload/observers/profile/retake_table.h \
    preload/observers/profile/retakes.c preload/observers/profile/retakes.h \
    preload/observers/profile/sampler.h \
    preload/observers/profile/session.c preload/observers/profile/session.h \
    preload/observers/profile/setup_lock.c preload/observers/profile/setup_lock.h \
    preload/observers/profile/stacks.c preload/observers/profile/stacks.h \
    preload/observers/profile/storage.c preload/observers/profile/storage.h \
    preload/observers/profile/tables.c preload/observers/profile/tables.h \
    preload/observers/profile/tally.c preload/observers/profile/tally.h \
    preload/observers/profile/tracked.c preload/observers/profile/tracked.h \
    preload/observers/profile/waits.c
