noinst_PROGRAMS += examples/contended
EXTRA_DIST += examples/ticket_gate.c
