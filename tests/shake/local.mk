check_PROGRAMS += tests/shake/bugs tests/shake/correct
tests_shake_bugs_SOURCES = \
    tests/shake/corpus/atomicity.c tests/shake/corpus/deadlocks.c tests/shake/corpus/lifetime.c \
    tests/shake/corpus/lock_free.c tests/shake/corpus/order.c tests/shake/corpus/waking.c \
    tests/shake/corpus/held_out.c tests/shake/scene.c tests/shake/scene.h
tests_shake_bugs_CFLAGS = $(TEST_CFLAGS) -g
tests_shake_correct_SOURCES = \
    tests/shake/proper/blocking.c tests/shake/proper/interruptions.c tests/shake/proper/stalls.c \
    tests/shake/proper/threads.c tests/shake/scene.c tests/shake/scene.h
tests_shake_correct_CFLAGS = $(TEST_CFLAGS) -g
tests_shake_correct_LDADD = -lrt

shake_tests = tests/shake/finding.py tests/shake/passing.py tests/shake/programs.py \
    tests/shake/stalls.py
if HAVE_LIBDW
TESTS += $(shake_tests)
endif
EXTRA_DIST += $(shake_tests) tests/shake/account.rs tests/shake/glib.c tests/shake/measure.py \
    tests/shake/support.py

# make check-shake SHAKE='--help'
.PHONY: check-shake
check-shake: all tests/shake/bugs tests/shake/correct tests/programs/cxx-threads bench/witness.la
	@python3 -B $(srcdir)/tests/shake/measure.py $(SHAKE)
	@test -n '$(SHAKE)' || python3 -B $(srcdir)/tests/shake/passing.py 1000
	@test -n '$(SHAKE)' || top_builddir='$(abs_top_builddir)' python3 -B $(srcdir)/tests/shake/programs.py 10
