/* Recovers from the stack a register that /proc does not give and that no inner frame has saved.
 *
 * A stack is full of return addresses from calls that have ended. So a candidate counts only if it
 * lies where the function's code puts it, follows a call that can lead to that function, and the
 * rules go on from it through calls alone. What stays in doubt is not used. */
#ifndef TOOLS_OUTSIDE_SEARCH_H
#define TOOLS_OUTSIDE_SEARCH_H

#include "tools/outside/walk.h"

/* After STEP_NEEDS_FP: sets the cursor's frame pointer. */
bool search_frame_pointer(struct walk *walk, struct cursor *cursor);

/* After STEP_NEEDS_LINK: moves the cursor to the caller. `shown` is the return address; or, if the
 * caller makes that call in several places, just past the caller's start. */
bool search_caller_of_leaf(struct walk *walk, struct cursor *cursor, uint64_t *shown);

#endif
