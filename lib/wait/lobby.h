/* Keeps a crowd away from a busy object, after Dave Dice and Alex Kogan's concurrency restriction.
 * On many cores, waiters that all spin slow the holder down. Nor can they fall asleep on a word
 * that keeps changing: they queue for the kernel's lock around it, only to be sent back.
 *
 * So an object's waiters are counted. Beyond a few they do not spin, and one that the kernel has
 * sent back sits down in the lobby, whose futex stays still. The last of the others to leave calls
 * one in.
 *
 * All of this is a hint, and wrong if a counted thread is stopped, cancelled or lost in a fork. So
 * nobody sits for longer than LOBBY_NS, or twice in one wait, and whoever sits that long has the
 * count start afresh. With only a few CPUs, or under `spin`, the lobby is closed and costs nothing.
 */
#ifndef LIB_WAIT_LOBBY_H
#define LIB_WAIT_LOBBY_H

#include "lib/wait/wait.h"

#define LOBBY_ACTIVE_WAITERS 2
#define LOBBY_BITS 8
#define LOBBY_NS (4 * MILLISECOND)

/* All but the object starts as zero. The object is only a key, so the lobby may be left after it is
 * freed. */
struct guest {
    const void *object;
    uint64_t stamp;   /* of the count that includes it, or 0 */
    bool was_woken;   /* from the object or the lobby: it has waited its turn, and may spin */
    bool stands;      /* for the rest of this wait */
    bool has_company; /* when it was last counted */
};

bool lobby_is_open(void);

bool lobby_has_room(struct guest *guest);

/* Before each pause of a spin. False if the caller is to park instead. Many waits end at the first
 * poll, and never touch the count. */
static inline bool lobby_lets_spin(struct guest *guest, const struct spin *spin)
{
    return spin->polls != 1 || lobby_has_room(guest);
}

/* Whether lobby_sit() is likely to let the caller sit. */
bool lobby_may_sit(struct guest *guest, const struct deadline *deadline);

/* For a waiter that holds no wake-up of the object's. False at once if it has to stay with the
 * object. It tells of no signal: under a timer, the kernel reports those with SA_RESTART too. */
bool lobby_sit(struct guest *guest, enum wait_kind kind, const struct deadline *deadline);

bool lobby_check_out(const struct guest *guest);

/* At the end of the wait. After true the caller owes a lobby_call(), best made with no lock held.
 */
static inline bool lobby_leave(const struct guest *guest)
{
    return guest->stamp != 0 && lobby_check_out(guest);
}

/* Calls a sitter in, unless there is an active waiter, who will. */
void lobby_call(const void *object);

#endif
