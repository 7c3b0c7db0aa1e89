EXTRA_DIST += \
    tests/kinds/abseil.cc tests/kinds/cxx.cc tests/kinds/glib.c tests/kinds/glibc.c \
    tests/kinds/heavy.py tests/kinds/light.py tests/kinds/openmp.c tests/kinds/python_scenes.py \
    tests/kinds/qt.cc tests/kinds/ruby_scenes.rb tests/kinds/rust.rs tests/kinds/scenes.h \
    tests/kinds/Scenes.java tests/kinds/rest.go tests/kinds/support.py tests/kinds/tbb.cc

if HAVE_LIBDW
TESTS += tests/kinds/light.py
endif

# make check-kinds KINDS='-k rust'. Status 77 says that everything was skipped.
.PHONY: check-kinds
check-programs: check-kinds
check-kinds: liblockshim.la lockshim
	@CC='$(CC)' CXX='$(CXX)' python3 -B $(srcdir)/tests/kinds/heavy.py $(KINDS) || test $$? = 77
