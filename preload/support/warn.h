/* The library's voice: single lines on the stderr that the process started with. If the program has
 * since closed descriptor 2 or put another file there, nothing is written. */
#ifndef PRELOAD_SUPPORT_WARN_H
#define PRELOAD_SUPPORT_WARN_H

#include "preload/support/text.h"

#define WARNING_SIZE 512

void warn_start(void);

/* Prints whole lines as they are, in one write. */
void warn_write(const struct text *lines, uint64_t patience_ns);

/* Prints "lockshim: MESSAGE". */
void warn(const char *message);

/* Prints "lockshim: DOING 'PATH': the reason; CONSEQUENCE". */
void warn_about_file(const char *doing, const char *path, int error, const char *consequence);

/* Many programs close stderr in an exit handler. This keeps a copy of it for our last words, from
 * the moment that the main thread calls exit. It allocates, so it is for the constructor. */
void warn_outlast_exit_handlers(void);

/* A descriptor for the first stderr, or -1. */
int warn_descriptor(void);

#endif
