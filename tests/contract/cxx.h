/* The parts of the tests that need a C++ compiler. */
#ifndef CONTRACT_CXX_H
#define CONTRACT_CXX_H

#ifdef __cplusplus
extern "C" {
#endif

/* Makes the call from a frame whose destructor runs `cleanup` only if the call is unwound.
 * The argument of `cleanup` means nothing. */
int cxx_call_guarded(int (*call)(void *), void (*cleanup)(void *), void *argument);

/* Builds std::mutex and std::recursive_mutex in turn at one address, and has `threads` threads
 * count `rounds` times under each. Returns the count, which is 4 * threads * rounds. */
long cxx_count_at_one_address(int threads, int rounds);

#ifdef __cplusplus
}
#endif

#endif
