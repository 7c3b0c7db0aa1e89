/* Preloaded beside the shim, this proves from inside a process that the shim is in effect. It
 * appends one tab-separated line to the file $WITNESS_FILE: the library that provides
 * pthread_mutex_lock, then PRIMITIVE=ALGORITHM for each primitive. It takes no lock and no heap. */
#include <lockshim.h>

#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

__attribute__((constructor)) static void testify(void)
{
    static const char *const primitives[] = {"mutex", "cond", "rwlock", "barrier", "sem", NULL};
    const char *path = getenv("WITNESS_FILE");
    Dl_info provider;
    if (!path || !dladdr((void *)pthread_mutex_lock, &provider))
        return;

    char line[8192];
    int length = snprintf(line, sizeof line, "%.4096s", provider.dli_fname);
    for (const char *const *primitive = primitives; *primitive; primitive++)
        length += snprintf(line + length, sizeof line - (size_t)length, "\t%s=%.512s", *primitive,
                           lockshim_algorithm ? lockshim_algorithm(*primitive) : "glibc");
    line[length++] = '\n';

    int fd = open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600);
    if (fd < 0 || write(fd, line, (size_t)length) != length)
        _exit(125);
    close(fd);
}
