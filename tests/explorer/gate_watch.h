/* A gate must let one thread through at a time, and order each after the one before. The lock word
 * would hide a failure, so build.mk leads every gate's call of gate_take_word() through here. */
#ifndef TESTS_EXPLORER_GATE_WATCH_H
#define TESTS_EXPLORER_GATE_WATCH_H

void gate_watch_reset(void);

#endif
