/* As much of x86-64's encoding as stepping needs. A wrong answer of the last two functions costs or
 * adds a place to switch at, and no more. */
#ifndef PRELOAD_SHAKE_X86_H
#define PRELOAD_SHAKE_X86_H

#include <stdbool.h>
#include <stdint.h>

/* Whether the trap flag has to be off for it: a system call that could hand the flag to a new
 * thread or block its signal, or an instruction that would show or keep it. */
bool x86_must_not_be_stepped(const uint8_t *code, long rax);

bool x86_is_atomic(const uint8_t *code);

/* Whether it reads or writes memory other than its own stack frame. */
bool x86_may_touch_shared_memory(const uint8_t *code, bool has_frame_pointer);

#endif
