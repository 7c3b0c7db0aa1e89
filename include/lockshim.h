/* lockshim's public API. The functions are weak: a program needs no link flag, and their addresses
 * are null when the shim is not loaded. */
#ifndef LOCKSHIM_H
#define LOCKSHIM_H

#ifdef __cplusplus
extern "C" {
#endif

/* The name of the algorithm in effect for "mutex", "cond", "rwlock", "barrier" or "sem";
 * null for any other word. */
__attribute__((weak, visibility("default"))) const char *lockshim_algorithm(const char *primitive);

#ifdef __cplusplus
}
#endif

#endif
