TESTS += tests/install/manual.py
EXTRA_DIST += \
    tests/install/aarch64.sh tests/install/installed.py tests/install/manual.py \
    tests/install/routes.sh tests/install/subject.c

# Both build afresh, with flags of their own.
run_afresh = env -u MAKEFLAGS -u MAKELEVEL top_builddir='$(abs_top_builddir)'

# make check-install ROUTES='tarball clone debian minimal refusals'
.PHONY: check-install check-aarch64 clean-aarch64
check-install: dist
	@$(run_afresh) $(srcdir)/tests/install/routes.sh $(distdir).tar.gz $(ROUTES)

check-aarch64:
	@$(run_afresh) $(srcdir)/tests/install/aarch64.sh

clean-local: clean-aarch64
clean-aarch64:
	rm -rf tests/install/aarch64

installcheck-local:
	python3 -B $(srcdir)/tests/install/installed.py '$(DESTDIR)$(prefix)'
