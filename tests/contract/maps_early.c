/* A library that calls mmap and syscall from an IFUNC resolver, while the loader is still
 * relocating. */
#include <stdio.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

typedef const char *outcome_function(void);

static const char *early(void)
{
    return "early";
}

static const char *wrongly(void)
{
    return "wrongly";
}

__attribute__((used)) static outcome_function *resolve(void)
{
    char *memory = mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    void *refused = mmap64(NULL, 1, PROT_READ, MAP_PRIVATE, -1, 0);
    if (syscall(SYS_getpid) <= 0 || syscall(SYS_close, -1) != -1)
        return wrongly;
    return memory != MAP_FAILED && *memory == 0 && refused == MAP_FAILED ? early : wrongly;
}

__attribute__((visibility("hidden"), ifunc("resolve"))) outcome_function outcome;

__attribute__((destructor)) static void tell(void)
{
    dprintf(STDOUT_FILENO, "mapped %s\n", outcome());
}
