# Builds `simulate` in the current directory. config.mk gives top, CC, WARNINGS and LIBRARY.
include config.mk

FLAGS = -std=gnu11 -g -O2 -D_GNU_SOURCE -U_FORTIFY_SOURCE -I$(top) -I$(top)/include \
    -fno-pie -fno-common -MMD -MP
here = tests/explorer/timed

library := $(patsubst %.c,%.o,$(filter %.c,$(LIBRARY))) $(here)/glibc.o $(here)/glibc_rwlock.o
entry := $(patsubst %,preload/entry/%.o,barrier cond cond_wait mutex route rwlock sem)
kernels := $(here)/published.o $(patsubst %,bench/workload/%.o,barrier broadcast mutex permits \
    ping-pong queue rwlock semaphore)
runtime := $(patsubst %,$(here)/%.o,agenda caches calls hooks kernel machines main scheduler) \
    bench/workload/arguments.o bench/workload/histogram.o preload/settings/shim.o \
    preload/observers/shared/watchers.o
objects := $(library) $(entry) $(kernels) $(runtime)

$(library) $(runtime): SHADOW = tests/explorer/shadow.h
$(entry): SHADOW = tests/explorer/entry_shadow.h
$(kernels): SHADOW = $(here)/workload_shadow.h
$(library) $(entry) $(kernels): MORE = -w -fsanitize=thread
$(runtime): MORE = $(WARNINGS) -fno-math-errno

# Linked without -fsanitize=thread: hooks.c takes the place of its library.
simulate: $(objects)
	$(CC) -no-pie -pthread -o $@ $^ -lm

$(objects): %.o: $(top)/%.c config.mk
	mkdir -p $(@D)
	$(CC) $(FLAGS) $(MORE) -include $(SHADOW) -c -o $@ $<

.DELETE_ON_ERROR:
-include $(objects:.o=.d)
