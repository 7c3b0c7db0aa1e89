# Everything from a profile file to an output format. The tests link it too.
REPORT_SOURCES = \
    tools/report/account.c tools/report/account.h \
    tools/report/advice.c tools/report/advice.h \
    tools/report/coverage.c tools/report/coverage.h \
    tools/report/cycle.c tools/report/cycle.h \
    tools/report/describe.c tools/report/describe.h \
    tools/report/missing_names.c tools/report/missing_names.h \
    tools/report/model.c tools/report/model.h \
    tools/report/selection.c tools/report/selection.h \
    tools/report/summary.c tools/report/summary.h \
    tools/report/classes/classes.c tools/report/classes/classes.h \
    tools/report/classes/code.c tools/report/classes/code.h \
    tools/report/classes/evidence.c tools/report/classes/evidence.h \
    tools/report/classes/image.c tools/report/classes/image.h \
    tools/report/classes/pattern.c tools/report/classes/pattern.h \
    tools/report/classes/plumbing.c tools/report/classes/plumbing.h \
    tools/report/classes/table.c tools/report/classes/table.h \
    tools/report/classes/wait.h \
    tools/report/verdict.c tools/report/verdict.h \
    tools/report/diff/blind_spots.c tools/report/diff/blind_spots.h \
    tools/report/diff/comparison.c tools/report/diff/comparison.h \
    tools/report/diff/copies.c tools/report/diff/copies.h \
    tools/report/diff/interval.c tools/report/diff/interval.h \
    tools/report/diff/judgement.c tools/report/diff/judgement.h \
    tools/report/diff/labels.c tools/report/diff/labels.h \
    tools/report/diff/match.c tools/report/diff/match.h \
    tools/report/diff/subtract.c tools/report/diff/subtract.h \
    tools/report/diff/diff_folded.c tools/report/diff/diff_text.c tools/report/diff/writers.h \
    tools/report/formats/folded.c \
    tools/report/formats/formats.c tools/report/formats/formats.h \
    tools/report/formats/page.c tools/report/formats/page.h \
    tools/report/formats/text.c \
    tools/report/formats/text_account.c tools/report/formats/text_account.h \
    tools/report/formats/text_finding.c tools/report/formats/text_finding.h \
    tools/report/formats/text_lock.c tools/report/formats/text_lock.h \
    tools/report/extremes.h \
    tools/report/gain/cost.c tools/report/gain/cost.h \
    tools/report/gain/gain.c tools/report/gain/gain.h \
    tools/report/gain/outlook.c tools/report/gain/outlook.h \
    tools/report/gain/replay.c tools/report/gain/replay.h \
    tools/report/load/annex.c tools/report/load/annex.h \
    tools/report/load/books.c tools/report/load/books.h \
    tools/report/load/census.c tools/report/load/census.h \
    tools/report/load/estimates.c tools/report/load/estimates.h \
    tools/report/load/findings.c tools/report/load/findings.h \
    tools/report/load/gaps.c tools/report/load/gaps.h \
    tools/report/load/keep_names.c tools/report/load/keep_names.h \
    tools/report/load/glimpses.c tools/report/load/glimpses.h \
    tools/report/load/live.c tools/report/load/live.h \
    tools/report/load/load.c tools/report/load/load.h \
    tools/report/load/maps.c tools/report/load/maps.h \
    tools/report/load/origins.c tools/report/load/origins.h \
    tools/report/load/perf_map.c tools/report/load/perf_map.h \
    tools/report/load/resolver.c tools/report/load/resolver.h \
    tools/report/load/rows.c tools/report/load/rows.h \
    tools/report/load/runs.c tools/report/load/runs.h \
    tools/report/load/shares.c tools/report/load/shares.h \
    tools/report/load/sampled.c tools/report/load/sampled.h \
    tools/report/load/samples.c tools/report/load/samples.h \
    tools/report/load/snapshot.c tools/report/load/snapshot.h \
    tools/report/load/spins.c tools/report/load/spins.h \
    tools/report/load/source.c tools/report/load/source.h \
    tools/report/load/stacks.c tools/report/load/stacks.h \
    tools/report/load/stints.c tools/report/load/stints.h \
    tools/report/symbols/binary.c tools/report/symbols/binary.h \
    tools/report/symbols/binary_open.c tools/report/symbols/binary_open.h \
    tools/report/symbols/code.c tools/report/symbols/code.h \
    tools/report/symbols/debug_file.c tools/report/symbols/debug_file.h \
    tools/report/symbols/debug_package.c tools/report/symbols/debug_package.h \
    tools/report/symbols/demangle.c tools/report/symbols/demangle.h \
    tools/report/symbols/fetch.c tools/report/symbols/fetch.h \
    tools/report/symbols/kept.c tools/report/symbols/kept.h \
    tools/report/symbols/lines.c tools/report/symbols/lines.h \
    tools/report/symbols/package.c tools/report/symbols/package.h \
    tools/report/symbols/ranges.c tools/report/symbols/ranges.h \
    tools/report/symbols/rust.c tools/report/symbols/rust.h \
    tools/report/symbols/sections.c tools/report/symbols/sections.h \
    tools/report/symbols/shared_file.c tools/report/symbols/shared_file.h \
    tools/report/symbols/source.c tools/report/symbols/source.h \
    tools/report/symbols/split.c tools/report/symbols/split.h \
    tools/report/symbols/symboliser.c tools/report/symbols/symboliser.h \
    tools/report/symbols/wrappers.c tools/report/symbols/wrappers.h
if HAVE_JANSSON
REPORT_SOURCES += \
    tools/report/diff/diff_json.c \
    tools/report/formats/html.c tools/report/formats/html.h \
    tools/report/formats/json.c tools/report/formats/json.h \
    tools/report/formats/trace.c \
    tools/report/formats/trace_rows.c tools/report/formats/trace_rows.h
endif
if HAVE_ZLIB
REPORT_SOURCES += tools/report/formats/pprof.c
endif

if HAVE_LIBDW
noinst_LIBRARIES += tools/report/libreport.a
tools_report_libreport_a_SOURCES = $(REPORT_SOURCES)
tools_report_libreport_a_CPPFLAGS = $(AM_CPPFLAGS) $(LIBDW_CFLAGS) $(JANSSON_CFLAGS) $(ZLIB_CFLAGS)
REPORT_LIBS = tools/report/libreport.a tools/support/libsupport.a \
    $(LIBDW_LIBS) $(JANSSON_LIBS) $(ZLIB_LIBS) $(DEMANGLER_LIBS) $(DEBUGINFOD_LIBS)
endif

# The HTML report's parts, each as a list of bytes for html.c.
REPORT_PAGE = \
    tools/report/html/diff.html tools/report/html/diff.js \
    tools/report/html/account.js tools/report/html/scaling.js \
    tools/report/html/figures.js tools/report/html/findings.js tools/report/html/flame.js \
    tools/report/html/page.css tools/report/html/page.html tools/report/html/page.js
REPORT_PAGE_BYTES = $(REPORT_PAGE:=.inc)
EXTRA_DIST += $(REPORT_PAGE)
BUILT_SOURCES += $(REPORT_PAGE_BYTES)
CLEANFILES += $(REPORT_PAGE_BYTES)

$(REPORT_PAGE_BYTES): %.inc: %
	$(AM_V_GEN)$(MKDIR_P) $(@D) && od -An -v -tu1 $< >$@.tmp && \
	    $(SED) 's/[0-9][0-9]*/&,/g' $@.tmp >$@ && rm $@.tmp
