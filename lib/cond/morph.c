#include "lib/cond/morph.h"

#include "lib/mutex/mutex.h"
#include "lib/wait/visitors.h"

/* `cond->morphing`: how many more broadcasts to morph, before plain ones test whether it is still
 * needed; whether some waiter must not be left asleep; and a count of the morphed broadcasts. */
#define CREDIT 0x3fU
#define FORBIDDEN 0x40U
#define ONE_MORPHED 0x80U

#define SMALLEST_PAGE 4096

static uint32_t read_morphing(const struct cond *cond)
{
    return atomic_load_explicit(&cond->morphing, memory_order_relaxed);
}

static struct mutex *recorded_mutex(const struct cond *cond)
{
    return atomic_load_explicit(&cond->mutex, memory_order_relaxed);
}

/* The mutex orders this with morph_prepare(), since that acts only while it holds the same one. */
uint32_t morph_arrive(struct cond *cond, struct mutex *mutex, bool alone)
{
    /* A signaller looks at the mutex without knowing that it still exists, so it must share a page.
     */
    if (((uintptr_t)mutex ^ (uintptr_t)cond) >= SMALLEST_PAGE ||
        ((uintptr_t)(mutex + 1) ^ (uintptr_t)cond) >= SMALLEST_PAGE)
        mutex = NULL;
    if (alone && recorded_mutex(cond) != mutex)
        atomic_store_explicit(&cond->mutex, mutex, memory_order_relaxed);

    const uint32_t morphing = read_morphing(cond);
    const bool marked = (morphing & FORBIDDEN) != 0;
    if (marked && alone)
        atomic_fetch_and_explicit(&cond->morphing, ~FORBIDDEN, memory_order_relaxed);
    else if (!marked && recorded_mutex(cond) != mutex)
        atomic_fetch_or_explicit(&cond->morphing, FORBIDDEN, memory_order_relaxed);
    return morphing / ONE_MORPHED;
}

void morph_woken(struct cond *cond, struct mutex *mutex, uint32_t token)
{
    if (mutex == NULL)
        return;
    const uint32_t morphing = read_morphing(cond);
    if (morphing / ONE_MORPHED == token && (morphing & CREDIT) == 0 && !word_is_free(mutex))
        atomic_fetch_or_explicit(&cond->morphing, CREDIT, memory_order_relaxed);
}

struct mutex *morph_prepare(struct cond *cond)
{
    if ((read_morphing(cond) & CREDIT) == 0)
        return NULL;
    struct mutex *const mutex = recorded_mutex(cond);
    if (mutex == NULL || mutex_owner(mutex) != thread_id())
        return NULL;
    /* Now that it seems ours, a visitor proves that it exists, and no other can come or change it.
     */
    const uint32_t morphing = read_morphing(cond);
    if (visitors_count(&cond->visitors) == 0 || recorded_mutex(cond) != mutex ||
        (morphing & FORBIDDEN) != 0 || (morphing & CREDIT) == 0)
        return NULL;
    visitors_enter(&cond->visitors);
    atomic_fetch_add_explicit(&cond->morphing, ONE_MORPHED - 1, memory_order_relaxed);
    return mutex;
}

void morph_wake(struct cond *cond, struct mutex *mutex)
{
    /* Another thread may have unlocked it for us. As a visitor we keep its page mapped. */
    unpark(&cond->state, word_put_off(mutex, &cond->state) ? 1 : FUTEX_EVERYONE);
    visitors_leave(&cond->visitors);
}

void morph_recall(struct cond *cond)
{
    if (recorded_mutex(cond) != NULL)
        word_catch_up(recorded_mutex(cond));
}
