/* Keeps the record of preload/formats/shake.h. Without the command it is kept privately, for the
 * words on a stall. All but the first two run under the scheduler's lock. */
#ifndef PRELOAD_SHAKE_JOURNAL_H
#define PRELOAD_SHAKE_JOURNAL_H

#include "compat/cpu.h"
#include "preload/shake/strand.h"

/* Null without the command. */
extern INTERNAL struct shake_record *journal_record;
/* This process's part, once journal_open() has run. */
extern INTERNAL struct shake_process *journal;

/* `path` may be empty. */
void journal_start(const char *path);

/* When the process first needs it, and again in the child of a fork. */
void journal_open(void);

void journal_add_thread(const struct strand *thread, const void *routine);
void journal_add_turn(const struct turn *turn);

/* Where the calling thread is. `instruction` is null unless it was stopped at one. */
struct shake_position journal_locate(uint32_t number, enum shake_call call,
                                     enum shake_stance stance, const void *object,
                                     const void *instruction);
void journal_add_stop(const struct shake_position *position);
void journal_add_switch(const struct shake_switch *change);

/* Says on stderr what each thread waits for. */
void journal_print_waits(void);

#endif
