check_PROGRAMS += bench/gain/planted
EXTRA_DIST += bench/gain/truth.py

# make bench-gain BENCH='RUNS PATTERN'
.PHONY: bench-gain
bench-gain: all bench/gain/planted$(EXEEXT)
	@python3 -B $(srcdir)/bench/gain/truth.py ./lockshim$(EXEEXT) bench/gain/planted$(EXEEXT) $(BENCH)
