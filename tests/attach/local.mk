if HAVE_LIBDW
check_PROGRAMS += tests/attach/scenes tests/attach/scenes-static tests/attach/stacks
# Every function of a scene has to show in its stacks.
tests_attach_scenes_CFLAGS = $(TEST_CFLAGS) -g -fno-inline -fno-optimize-sibling-calls
tests_attach_scenes_static_SOURCES = tests/attach/scenes.c
tests_attach_scenes_static_CFLAGS = $(TEST_CFLAGS)
tests_attach_scenes_static_LDFLAGS = -all-static -s
tests_attach_stacks_LDADD = tools/outside/liboutside.a $(REPORT_LIBS)

TESTS += tests/attach/refusals.py tests/attach/unwinding.py
if HAVE_JANSSON
TESTS += tests/attach/hangs.py
endif
endif
EXTRA_DIST += \
    tests/attach/frames.c tests/attach/hangs.py tests/attach/refusals.py tests/attach/support.py \
    tests/attach/unwinding.py
