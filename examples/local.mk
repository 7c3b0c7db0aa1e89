noinst_PROGRAMS += \
    examples/bounded_buffer \
    examples/contended \
    examples/philosophers \
    examples/prefix_sums \
    examples/readers_writers \
    examples/sleeping_barber

EXTRA_DIST += examples/example.h
