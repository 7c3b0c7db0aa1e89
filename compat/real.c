#include "compat/real.h"

#include "compat/symbols.h"

struct real_functions real;

static void find_cond_functions(struct real_cond_functions *table, enum symbol_version version)
{
#define FIND_COND(name) table->name = symbol_next(#name, version);
    REAL_COND_FUNCTIONS(FIND_COND)
}

void real_start(void)
{
#define FIND(name) real.name = symbol_next(#name, SYMBOL_CURRENT);
    REAL_FUNCTIONS(FIND)
    find_cond_functions(&real.cond, SYMBOL_CURRENT);
#ifdef __x86_64__
    find_cond_functions(&real.old_cond, SYMBOL_SUPERSEDED);
#endif
}

void real_bypass_mutex_wrappers(void)
{
    real.pthread_mutex_lock = symbol_in_glibc("pthread_mutex_lock");
    real.pthread_mutex_trylock = symbol_in_glibc("pthread_mutex_trylock");
    real.pthread_mutex_unlock = symbol_in_glibc("pthread_mutex_unlock");
}
