DETECTOR_FILES = compat/detectors/detector.c compat/detectors/detector.h
if HAVE_VALGRIND
DETECTOR_FILES += compat/detectors/drd.c compat/detectors/helgrind.c compat/detectors/valgrind.h
endif

UNWIND_FILES = \
    compat/unwind/unwind.c compat/unwind/unwind.h \
    compat/unwind/cpu.h \
    compat/unwind/dwarf.h \
    compat/unwind/elf.c compat/unwind/elf.h \
    compat/unwind/entry.c \
    compat/unwind/image.c compat/unwind/image.h \
    compat/unwind/loader_lock.c compat/unwind/loader_lock.h \
    compat/unwind/probe.c compat/unwind/probe.h \
    compat/unwind/rule.c compat/unwind/rule.h \
    compat/unwind/stack.c compat/unwind/stack.h

liblockshim_la_SOURCES += \
    compat/cancel.c compat/cancel.h \
    compat/clock.c compat/clock.h \
    compat/counter.c compat/counter.h \
    compat/cpu.h \
    $(DETECTOR_FILES) \
    compat/environment.c compat/environment.h \
    compat/fork.c compat/fork.h \
    compat/futex.c compat/futex.h \
    compat/hash.h \
    compat/layout.h \
    compat/memory.c compat/memory.h \
    compat/unwind/modules.c compat/unwind/modules.h \
    compat/names.h \
    compat/real.c compat/real.h \
    compat/sparse.c compat/sparse.h \
    compat/sharing.c compat/sharing.h \
    compat/symbols.c compat/symbols.h \
    compat/syscall.h \
    compat/thread.c compat/thread.h \
    compat/ticks.c compat/ticks.h \
    $(UNWIND_FILES) \
    compat/versions.h
EXTRA_DIST += compat/versions.map
