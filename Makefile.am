ACLOCAL_AMFLAGS = -I m4
AM_CPPFLAGS = -D_GNU_SOURCE -I$(top_srcdir) -I$(top_srcdir)/include
AM_CFLAGS = -std=gnu11 -pthread $(WARNING_CFLAGS)
# The default, cru, makes ar warn.
ARFLAGS = cr
# For test programs, which misuse locks on purpose.
TEST_CFLAGS = -std=gnu11 -pthread -Wall

include_HEADERS = include/lockshim.h include/lockshim_gate.h
noinst_LIBRARIES =
noinst_LTLIBRARIES =
noinst_PROGRAMS =
check_PROGRAMS =
check_LTLIBRARIES =
EXTRA_PROGRAMS =
liblockshim_la_SOURCES =
lockshim_SOURCES =
lockshim_LDADD =
BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST = CONTRIBUTING.md LICENSE debian docs packages quickstart
TESTS =

AM_TESTS_ENVIRONMENT = export top_srcdir='$(abs_top_srcdir)' top_builddir='$(abs_top_builddir)';
# No test asks a server that it did not start.
unexport DEBUGINFOD_URLS

dist_doc_DATA = examples/ticket_gate.c
dist_man_MANS = man/lockshim.1 man/lockshim.7
pkgconfigdir = $(libdir)/pkgconfig
pkgconfig_DATA = lockshim.pc
completiondir = $(datadir)/bash-completion/completions
dist_completion_DATA = completion/lockshim

# Not through libtool, which splits a path at its spaces.
install-exec-local: lockshim liblockshim.la
	$(MKDIR_P) '$(DESTDIR)$(bindir)' '$(DESTDIR)$(libdir)'
	$(INSTALL_PROGRAM_ENV) $(INSTALL_PROGRAM) lockshim '$(DESTDIR)$(bindir)'
	$(INSTALL_PROGRAM_ENV) $(INSTALL_PROGRAM) .libs/liblockshim.so '$(DESTDIR)$(libdir)'

install-data-local:
	$(MKDIR_P) '$(DESTDIR)$(docdir)/images'
	$(INSTALL_DATA) $(srcdir)/docs/*.md '$(DESTDIR)$(docdir)'
	$(INSTALL_DATA) $(srcdir)/docs/images/* '$(DESTDIR)$(docdir)/images'

uninstall-local:
	rm -f '$(DESTDIR)$(bindir)/lockshim' '$(DESTDIR)$(libdir)/liblockshim.so'
	for file in $(srcdir)/docs/*.md $(srcdir)/docs/images/*; do \
	    rm -f '$(DESTDIR)$(docdir)'/"$${file#$(srcdir)/docs/}"; done

uninstall-hook:
	rmdir '$(DESTDIR)$(docdir)/images' '$(DESTDIR)$(docdir)' 2>/dev/null || :

include compat/local.mk
include lib/local.mk
include preload/local.mk
include preload/observers/profile/local.mk
include preload/steering/local.mk
include preload/observers/checks/local.mk
include preload/observers/avoidance/local.mk
include tools/local.mk
include tools/report/local.mk
include tools/outside/local.mk
include tools/compare/local.mk
include tools/rules/local.mk
include examples/local.mk
include bench/local.mk
include bench/gain/local.mk
include tests/contract/local.mk
include tests/command/local.mk
include tests/glibc/local.mk
include tests/programs/local.mk
include tests/install/local.mk
include tests/profile/local.mk
include tests/report/local.mk
include tests/diff/local.mk
include tests/kinds/local.mk
include tests/gain/local.mk
include tests/tuning/local.mk
include tests/checks/local.mk
include tests/avoidance/local.mk
include tests/attach/local.mk
include tests/recording/local.mk
include tests/sampling/local.mk
include tests/explorer/local.mk
include tests/explorer/timed/local.mk
include tests/valgrind/local.mk
