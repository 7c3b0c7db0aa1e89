DIFF_SUITES = tests/diff/intervals.py tests/diff/rebuilds.py tests/diff/verdicts.py
EXTRA_DIST += $(DIFF_SUITES) \
    tests/diff/browser.js tests/diff/common.py tests/diff/crowd.h tests/diff/service.c \
    tests/diff/shop.c tests/diff/names-version-1/.names tests/diff/names-version-1/shop.lockshim

if HAVE_LIBDW
TESTS += $(DIFF_SUITES)
endif
