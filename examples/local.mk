noinst_PROGRAMS += examples/contended
