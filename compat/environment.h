#ifndef COMPAT_ENVIRONMENT_H
#define COMPAT_ENVIRONMENT_H

/* The environment, also before libc's constructor has set `environ`. Empty in a setuid or otherwise
 * privileged program, whose environment is not to be trusted. */
char *const *trusted_environment(void);

#endif
