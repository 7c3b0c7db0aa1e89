check_PROGRAMS += tests/shake/bugs tests/shake/correct
tests_shake_bugs_SOURCES = \
    tests/shake/corpus/atomicity.c tests/shake/corpus/deadlocks.c tests/shake/corpus/lifetime.c \
    tests/shake/corpus/lock_free.c tests/shake/corpus/order.c tests/shake/corpus/waking.c \
    tests/shake/scene.c tests/shake/scene.h
tests_shake_bugs_CFLAGS = $(TEST_CFLAGS) -g
tests_shake_correct_SOURCES = \
    tests/shake/proper/blocking.c tests/shake/proper/interruptions.c tests/shake/proper/stalls.c \
    tests/shake/proper/threads.c tests/shake/scene.c tests/shake/scene.h
tests_shake_correct_CFLAGS = $(TEST_CFLAGS) -g
tests_shake_correct_LDADD = -lrt

EXTRA_DIST += tests/shake/measure.py tests/shake/support.py

# make check-shake SHAKE='--help'
.PHONY: check-shake
check-shake: all tests/shake/bugs
	@python3 -B $(srcdir)/tests/shake/measure.py $(SHAKE)
