DETECTOR_FILES = compat/detector.c compat/detector.h
if HAVE_VALGRIND
DETECTOR_FILES += compat/detector_drd.c compat/detector_helgrind.c compat/detector_valgrind.h
endif

UNWIND_FILES = \
    compat/unwind.c compat/unwind.h \
    compat/unwind_cpu.h \
    compat/unwind_dwarf.h \
    compat/unwind_elf.c compat/unwind_elf.h \
    compat/unwind_entry.c \
    compat/unwind_image.c compat/unwind_image.h \
    compat/unwind_probe.c compat/unwind_probe.h \
    compat/unwind_rule.c compat/unwind_rule.h \
    compat/unwind_stack.c compat/unwind_stack.h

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
    compat/modules.c compat/modules.h \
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
