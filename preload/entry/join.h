#ifndef PRELOAD_ENTRY_JOIN_H
#define PRELOAD_ENTRY_JOIN_H

/* Before blocking_start(). */
void join_start(void);

#endif
