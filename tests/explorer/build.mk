# Builds `explore` in the current directory, from a copy of lib/ and of the entry points so that a
# test can patch them.
# config.mk gives top, CC, WARNINGS, LIBRARY and EXPLORER. The user's CFLAGS stay out: other
# sanitizers, coverage and link-time optimisation would all break the instrumentation.
include config.mk

OBJCOPY := $(shell $(CC) -print-prog-name=objcopy)
FLAGS = -std=gnu11 -g -D_GNU_SOURCE -U_FORTIFY_SOURCE -I. -I$(top) -I$(top)/include \
    -fno-pie -fno-common -MMD -MP

ENTRY := $(addprefix preload/entry/,barrier.c claimed.c cond.c cond_wait.c mutex.c mutex.h \
    route.c rwlock.c sem.c) $(addprefix preload/observers/avoidance/,avoidance.c banker.c stakes.c)
# These are not instrumented. The witness's table takes the place of the observers'.
SETTLED := preload/observers/observers.c preload/observers/shared/watchers.c \
    preload/settings/shim.c preload/support/text.c
preload/observers/observers.o: FLAGS += -include tests/explorer/witness_table.h

entry := $(patsubst %.c,%.o,$(filter %.c,$(ENTRY))) calls.o
library := $(patsubst %.c,%.o,$(filter %.c,$(LIBRARY))) $(entry)
runtime := $(patsubst %.c,%.o,$(filter-out %/calls.c,$(filter %.c,$(EXPLORER))) $(SETTLED))

SHADOW = shadow.h
$(entry): SHADOW = entry_shadow.h

# Linked without -fsanitize=thread: machine/hooks.c takes the place of its library.
explore: explored.o $(runtime)
	$(CC) -no-pie -o $@ $^

explored.o: $(library) config.mk
	$(CC) -r -nostdlib -Wl,--wrap=gate_take_word,--wrap=seats_pass -o $@ $(library)
	$(OBJCOPY) --rename-section .data=explored_data --rename-section .bss=explored_bss \
	    --redefine-sym memset=__tsan_memset --redefine-sym memcpy=__tsan_memcpy $@

$(library): %.o: %.c config.mk | $(LIBRARY) $(ENTRY)
	$(CC) $(FLAGS) -O1 -w -fsanitize=thread -include tests/explorer/$(SHADOW) -c -o $@ $<

$(runtime): %.o: $(top)/%.c config.mk | $(LIBRARY)
	mkdir -p $(@D)
	$(CC) $(FLAGS) -O2 $(WARNINGS) -include tests/explorer/shadow.h -c -o $@ $<

$(LIBRARY) $(ENTRY): %: $(top)/%
	mkdir -p $(@D)
	cat $< >$@

calls.c: $(top)/tests/explorer/calls.c
	cat $< >$@

.DELETE_ON_ERROR:
-include $(library:.o=.d) $(runtime:.o=.d)
