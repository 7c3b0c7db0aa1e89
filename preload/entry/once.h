#ifndef PRELOAD_ENTRY_ONCE_H
#define PRELOAD_ENTRY_ONCE_H

/* Before blocking_start(). Until then every call is passed on. */
void once_start(void);

#endif
