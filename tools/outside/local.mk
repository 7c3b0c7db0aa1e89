if HAVE_LIBDW
noinst_LIBRARIES += tools/outside/liboutside.a
tools_outside_liboutside_a_CPPFLAGS = $(AM_CPPFLAGS) $(LIBDW_CFLAGS)
tools_outside_liboutside_a_SOURCES = \
    tools/outside/images.h \
    tools/outside/modules.h \
    tools/outside/peek.c tools/outside/peek.h \
    tools/outside/refusal.c tools/outside/refusal.h \
    tools/outside/unwind.h
endif
