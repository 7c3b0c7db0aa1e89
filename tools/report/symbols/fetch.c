#include "config.h"

#include "tools/report/symbols/fetch.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool is_quiet;
static char failure[256]; /* once set, no more is asked: each try might take a whole time-out */

static bool is_wanted(void)
{
    const char *const urls = getenv("DEBUGINFOD_URLS");
    return urls && urls[strspn(urls, " ")];
}

#ifdef HAVE_DEBUGINFOD
#include <dlfcn.h>
#include <elfutils/debuginfod.h>
#include <errno.h>
#include <unistd.h>

static debuginfod_client *client;
static __typeof__(debuginfod_find_debuginfo) *find_debuginfo;
static bool shows_progress;

static int show_progress(debuginfod_client *asker, long done, long whole)
{
    (void)asker, (void)whole;
    if (!is_quiet && isatty(STDERR_FILENO)) {
        fprintf(stderr, "\rlockshim: fetching debug symbols: %ld kB\033[K", done / 1000);
        shows_progress = true;
    }
    return 0;
}

/* Linking it would load curl and a TLS library into every command, `lockshim run` too. */
static void load_client(void)
{
    void *const library = dlopen("libdebuginfod.so.1", RTLD_NOW);
    __typeof__(debuginfod_begin) *const begin = library ? dlsym(library, "debuginfod_begin") : NULL;
    client = begin ? begin() : NULL;
    if (!client) {
        snprintf(failure, sizeof failure,
                 "DEBUGINFOD_URLS is set, but libdebuginfod.so.1 cannot be loaded: install it.");
        return;
    }
    find_debuginfo = dlsym(library, "debuginfod_find_debuginfo");
    __typeof__(debuginfod_set_progressfn) *const set_progress =
        dlsym(library, "debuginfod_set_progressfn");
    set_progress(client, show_progress);
}

static const char *ask(struct arena *arena, struct build_id id)
{
    if (!client)
        load_client();
    if (!client)
        return NULL;
    char *cached = NULL;
    const int file = find_debuginfo(client, id.bytes, (int)id.size, &cached);
    if (shows_progress)
        fputs("\r\033[K", stderr);
    shows_progress = false;
    if (file < 0) {
        if (file != -ENOENT && file != -EFBIG)
            snprintf(failure, sizeof failure, "Fetching from DEBUGINFOD_URLS failed: %s.",
                     strerror(-file));
        return NULL;
    }
    close(file);
    const char *const path = arena_copy(arena, cached, strlen(cached));
    free(cached);
    return path;
}
#else
static const char *ask(struct arena *arena, struct build_id id)
{
    (void)arena, (void)id, (void)is_quiet;
    snprintf(failure, sizeof failure,
             "DEBUGINFOD_URLS is set, but this lockshim was built without libdebuginfod.");
    return NULL;
}
#endif

const char *fetch_debug_file(struct arena *arena, struct build_id id)
{
    return id.size && is_wanted() && !*failure ? ask(arena, id) : NULL;
}

const char *fetch_problem(void)
{
    if (!is_wanted())
        return NULL;
    return *failure ? failure : "No server in DEBUGINFOD_URLS has them.";
}

void fetch_quietly(void)
{
    is_quiet = true;
}
