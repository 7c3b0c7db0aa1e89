#ifndef COMPAT_ENVIRONMENT_H
#define COMPAT_ENVIRONMENT_H

/* The environment, also before libc's constructor has set `environ`. Empty in a setuid or otherwise
 * privileged program, whose environment is not to be trusted. */
char *const *trusted_environment(void);

/* The top of the main thread's stack, or null. The kernel put argc there, then the arguments, a
 * null, and the environment. */
char *const *initial_stack(void);

#endif
