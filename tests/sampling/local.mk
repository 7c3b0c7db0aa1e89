EXTRA_DIST += tests/sampling/sampling.py tests/sampling/scenes.c \
    tests/report/version-2.lockshim tests/report/version-2.samples

if HAVE_LIBDW
TESTS += tests/sampling/sampling.py
endif
