# Builds `explore` in the current directory, from a copy of lib/ so that a test can patch it.
# config.mk gives top, CC, WARNINGS, LIBRARY and EXPLORER. The user's CFLAGS stay out: other
# sanitizers, coverage and link-time optimisation would all break the instrumentation.
include config.mk

OBJCOPY := $(shell $(CC) -print-prog-name=objcopy)
FLAGS = -std=gnu11 -g -D_GNU_SOURCE -U_FORTIFY_SOURCE -I. -I$(top) -I$(top)/include \
    -fno-pie -fno-common -MMD -MP

library := $(patsubst %.c,%.o,$(filter %.c,$(LIBRARY))) calls.o
runtime := $(patsubst %.c,%.o,$(filter-out %/calls.c,$(filter %.c,$(EXPLORER))))

# Linked without -fsanitize=thread: machine/hooks.c takes the place of its library.
explore: explored.o $(runtime)
	$(CC) -no-pie -o $@ $^

explored.o: $(library) config.mk
	$(CC) -r -nostdlib -o $@ $(library)
	$(OBJCOPY) --rename-section .data=explored_data --rename-section .bss=explored_bss \
	    --redefine-sym memset=__tsan_memset --redefine-sym memcpy=__tsan_memcpy $@

$(library): %.o: %.c config.mk | $(LIBRARY)
	$(CC) $(FLAGS) -O1 -w -fsanitize=thread -include tests/explorer/shadow.h -c -o $@ $<

$(runtime): %.o: $(top)/%.c config.mk | $(LIBRARY)
	mkdir -p $(@D)
	$(CC) $(FLAGS) -O2 $(WARNINGS) -c -o $@ $<

$(LIBRARY): %: $(top)/%
	mkdir -p $(@D)
	cat $< >$@

calls.c: $(top)/tests/explorer/calls.c
	cat $< >$@

.DELETE_ON_ERROR:
-include $(library:.o=.d) $(runtime:.o=.d)
