if HAVE_LIBDW
noinst_LIBRARIES += tools/outside/liboutside.a
tools_outside_liboutside_a_CPPFLAGS = $(AM_CPPFLAGS) $(LIBDW_CFLAGS) $(JANSSON_CFLAGS)
tools_outside_liboutside_a_SOURCES = \
    tools/outside/frame_rule.c tools/outside/frame_rule.h \
    tools/outside/images.c tools/outside/images.h \
    tools/outside/machine.h tools/outside/machine_aarch64.c tools/outside/machine_x86_64.c \
    tools/outside/modules.c tools/outside/modules.h \
    tools/outside/peek.c tools/outside/peek.h \
    tools/outside/refusal.c tools/outside/refusal.h \
    tools/outside/search.c tools/outside/search.h \
    tools/outside/threads.c tools/outside/threads.h \
    tools/outside/unwind.c tools/outside/unwind.h \
    tools/outside/walk.c tools/outside/walk.h \
    tools/outside/writer.c tools/outside/writer.h
tools_outside_liboutside_a_SOURCES += \
    tools/outside/hang/cycles.c tools/outside/hang/cycles.h \
    tools/outside/hang/doing.c tools/outside/hang/doing.h \
    tools/outside/hang/explain.c tools/outside/hang/explain.h \
    tools/outside/hang/futex_call.c tools/outside/hang/futex_call.h \
    tools/outside/hang/holders.c tools/outside/hang/holders.h \
    tools/outside/hang/look.c tools/outside/hang/look.h \
    tools/outside/hang/names.c tools/outside/hang/names.h \
    tools/outside/hang/verdict.c tools/outside/hang/verdict.h \
    tools/outside/hang/hang.h tools/outside/hang/show.h tools/outside/hang/text.c
tools_outside_liboutside_a_SOURCES += \
    tools/outside/sampling/calls.c tools/outside/sampling/calls.h \
    tools/outside/sampling/family.c tools/outside/sampling/family.h \
    tools/outside/sampling/glimpses.c tools/outside/sampling/glimpses.h \
    tools/outside/sampling/quota.c tools/outside/sampling/quota.h \
    tools/outside/sampling/kept.c tools/outside/sampling/kept.h \
    tools/outside/sampling/ledger.c tools/outside/sampling/ledger.h \
    tools/outside/sampling/library_view.c tools/outside/sampling/library_view.h \
    tools/outside/sampling/pace.c tools/outside/sampling/pace.h \
    tools/outside/sampling/roster.c tools/outside/sampling/roster.h \
    tools/outside/sampling/rounds.c tools/outside/sampling/rounds.h \
    tools/outside/sampling/sampler.c tools/outside/sampling/sampler.h \
    tools/outside/sampling/sighting.c tools/outside/sampling/sighting.h \
    tools/outside/sampling/timekeeping.c tools/outside/sampling/timekeeping.h \
    tools/outside/sampling/subject.h preload/formats/samples.h
if HAVE_JANSSON
tools_outside_liboutside_a_SOURCES += tools/outside/hang/json.c
endif
endif
