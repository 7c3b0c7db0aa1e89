REPORT_SUITES = \
    tests/report/debug_files.py tests/report/formats.py tests/report/names.py \
    tests/report/layout.py tests/report/origins.py tests/report/packages.py \
    tests/report/runs.py tests/report/timeline.py tests/report/top.py
EXTRA_DIST += $(REPORT_SUITES) \
    tests/report/browser.js tests/report/chromium.py \
    tests/report/fuzz.sh tests/report/inlining.c tests/report/planted.c tests/report/planted.cc \
    tests/report/scaling.py tests/report/support.py tests/report/synthetic.py \
    tests/report/wrapped.c \
    tests/report/version-1.lockshim tests/report/version-1-findings.lockshim

# The tests compile the planted programs in several ways, and leave nothing in the source tree.
AM_TESTS_ENVIRONMENT += export CC='$(CC)' CXX='$(CXX)' PYTHONDONTWRITEBYTECODE=1;

if HAVE_LIBDW
TESTS += $(REPORT_SUITES) tests/report/mutate
check_PROGRAMS += tests/report/mutate
tests_report_mutate_SOURCES = tests/report/fuzz.c tests/report/fuzz.h tests/report/mutate.c
tests_report_mutate_LDADD = $(REPORT_LIBS)
endif

.PHONY: bench-report fuzz-report
bench-report: all
	python3 -B $(top_srcdir)/tests/report/scaling.py ./lockshim$(EXEEXT)

FUZZ_SECONDS = 60
fuzz-report: $(REPORT_PAGE_BYTES)
	$(top_srcdir)/tests/report/fuzz.sh $(FUZZ_SECONDS)
