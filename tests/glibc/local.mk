EXTRA_DIST += tests/glibc/build.sh tests/glibc/exceptions.txt tests/glibc/suite.py

# make check-glibc GLIBC_TESTS='--help'
.PHONY: check-glibc check-glibc-all
check-glibc: liblockshim.la bench/witness.la
	@$(run_python) $(srcdir)/tests/glibc/suite.py $(GLIBC_TESTS)

check-glibc-all: liblockshim.la bench/witness.la
	@$(run_python) $(srcdir)/tests/glibc/suite.py --all $(GLIBC_TESTS)

clean-local: clean-glibc-tests
.PHONY: clean-glibc-tests
clean-glibc-tests:
	rm -rf tests/glibc/suite
