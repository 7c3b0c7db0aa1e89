EXTRA_DIST += tests/gain/gain.py tests/gain/scripted.py

if HAVE_LIBDW
TESTS += tests/gain/gain.py
endif
