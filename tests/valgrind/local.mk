EXTRA_PROGRAMS += tests/valgrind/scenes
CLEANFILES += tests/valgrind/scenes
tests_valgrind_scenes_SOURCES = tests/valgrind/main.c tests/valgrind/scenes.h \
    tests/valgrind/correct.c tests/valgrind/faulty.c
tests_valgrind_scenes_CFLAGS = $(TEST_CFLAGS) -g
EXTRA_DIST += tests/valgrind/commands.py tests/valgrind/real.py tests/valgrind/running.py \
    tests/valgrind/sanitizers.py tests/valgrind/suite.py tests/valgrind/verdicts.py

valgrind_needs = liblockshim.la lockshim tests/valgrind/scenes
if HAVE_CHECK
valgrind_needs += tests/contract/contract tests/contract/peer tests/contract/plan \
    tests/contract/startup tests/contract/deepbind.la
endif

# make check-valgrind VALGRIND_TESTS='--help'
.PHONY: check-valgrind check-valgrind-all
check-valgrind: $(valgrind_needs)
	@$(run_python) $(srcdir)/tests/valgrind/suite.py $(VALGRIND_TESTS)

check-valgrind-all: $(valgrind_needs)
	@$(run_python) $(srcdir)/tests/valgrind/suite.py --all $(VALGRIND_TESTS)
