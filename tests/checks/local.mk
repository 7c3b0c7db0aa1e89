check_PROGRAMS += tests/checks/scenes
tests_checks_scenes_SOURCES = \
    tests/checks/deadlocks.c tests/checks/misuses.c tests/checks/moves.c tests/checks/orders.c \
    tests/checks/room.c tests/checks/scenes.c tests/checks/scenes.h tests/checks/sleepers.c
# Every function of a scene has to show in its stacks.
tests_checks_scenes_CFLAGS = $(TEST_CFLAGS) -g -fno-inline -fno-optimize-sibling-calls
tests_checks_scenes_LDADD = -ldl

checks_tests = tests/checks/command.py tests/checks/contract.sh tests/checks/library.py
TESTS += $(checks_tests)
EXTRA_DIST += $(checks_tests) tests/checks/planted.cc tests/checks/programs.py tests/checks/support.py

.PHONY: check-programs-checked
check-programs-checked: all bench/witness.la tests/programs/cxx-threads
	$(run_python) $(srcdir)/tests/checks/programs.py
