/* Finds out which tool the process runs under. */
#include "compat/detectors/detector.h"

#include "compat/cancel.h"
#include "compat/environment.h"
#include "compat/names.h"
#include "compat/symbols.h"
#include "compat/thread.h"
#include "config.h"

#include <errno.h>
#include <link.h>
#include <sys/auxv.h>

#ifdef HAVE_VALGRIND_HELGRIND_H
#include "compat/detectors/valgrind.h"
#define HELGRIND (&detector_helgrind)
#define DRD (&detector_drd)
#else
#define HELGRIND NULL
#define DRD NULL
#endif

#define RED_ZONE 128

const struct detector *detector;

/* From the linker. */
extern INTERNAL const ElfW(Ehdr) own_header __asm__("__ehdr_start");

/* ThreadSanitizer sees the program's calls before we do, and of ours only memset and the like. */
__attribute__((weak)) void tsan_ignore_begin(const char *file,
                                             int line) __asm__("AnnotateIgnoreWritesBegin");
__attribute__((weak)) void tsan_ignore_end(const char *file,
                                           int line) __asm__("AnnotateIgnoreWritesEnd");
__attribute__((weak)) void tsan_init(void) __asm__("__tsan_init");

static void tsan_begin(const struct step *step)
{
    (void)step;
    tsan_ignore_begin(__FILE__, __LINE__);
}

static void tsan_end(const struct step *step, int result)
{
    (void)step;
    (void)result;
    tsan_ignore_end(__FILE__, __LINE__);
}

static const struct detector detector_tsan = {tsan_begin, tsan_end, NULL};

/* Valgrind preloads a library named after the tool. Asking with a request would draw a warning from
 * the tools that do not know it, and would need the headers. */
static void recognise_valgrind(const struct link_map *object, struct surroundings *found)
{
    const char *const tool = after_prefix(file_name_of(object->l_name), "vgpreload_");
    if (tool == NULL)
        return;
    found->one_at_a_time = true;
    const bool is_helgrind = after_prefix(tool, "helgrind-") != NULL;
    if (!is_helgrind && after_prefix(tool, "drd-") == NULL)
        return;
    /* NOLINTNEXTLINE(bugprone-branch-clone): without the headers both are null. */
    detector = is_helgrind ? HELGRIND : DRD;
    if (detector == NULL)
        found->obstacle = "built without valgrind's headers, which Helgrind and DRD need; "
                          "doing nothing (install valgrind, then build lockshim again)";
}

/* Debian's is a script that runs valgrind.bin. The kernel names the script, not its shell. */
static bool is_launcher(void)
{
    const char *const path = (const char *)getauxval(AT_EXECFN);
    const char *rest = path != NULL ? after_prefix(file_name_of(path), "valgrind") : NULL;
    if (rest != NULL && *rest != '\0')
        rest = after_prefix(rest, ".bin");
    return rest != NULL && *rest == '\0';
}

/* For speed: Helgrind takes a stack trace for the first look at a variable after any lock call. */
static void ignore_own_image(void)
{
    const uintptr_t base = (uintptr_t)&own_header;
    const ElfW(Phdr) *const segments = (const ElfW(Phdr) *)(base + own_header.e_phoff);
    for (size_t i = 0; i < own_header.e_phnum; i++)
        if (segments[i].p_type == PT_LOAD)
            detector_ignore((const void *)(base + segments[i].p_vaddr), segments[i].p_memsz);
}

struct surroundings detector_start(void)
{
    struct surroundings found = {0};
    for (const struct link_map *object = first_object(); object != NULL; object = object->l_next)
        recognise_valgrind(object, &found);
    ignore_own_image();
#if __GLIBC_PREREQ(2, 32)
    /* pthread_cancel() stores to it again, without a lock, while thread_is_alone() reads it. */
    detector_ignore(&__libc_single_threaded, sizeof __libc_single_threaded);
#endif
    found.is_launcher = !found.one_at_a_time && is_launcher();
    if (tsan_init == NULL || tsan_ignore_begin == NULL || tsan_ignore_end == NULL)
        return found;
    /* Annotations would not do: it holds signals back from a thread that it cannot see waiting. */
    if (symbol_next("__tsan_init", SYMBOL_CURRENT) != NULL)
        found.obstacle = "loaded ahead of ThreadSanitizer, which would report false races; doing "
                         "nothing (give the program itself to 'lockshim run')";
    else
        detector = &detector_tsan;
    return found;
}

/* `lockshim run` preloads ThreadSanitizer as "RUNTIME::", for this program and not its children. */
void detector_loaded(void)
{
    if (detector != &detector_tsan)
        return;
    for (char *const *entry = trusted_environment(); *entry != NULL; entry++) {
        volatile char *list = (char *)after_prefix(*entry, "LD_PRELOAD=");
        if (list == NULL)
            continue;
        const volatile char *rest = list;
        while (*rest != '\0' && *rest != ':')
            rest++;
        if (*rest == '\0' || rest[1] != ':')
            return;
        for (rest += 2; *rest != '\0';)
            *list++ = *rest++;
        *list = '\0';
    }
}

void detector_set_probing(bool probing)
{
#ifdef HAVE_VALGRIND_HELGRIND_H
    VALGRIND_DO_CLIENT_REQUEST_STMT(VG_USERREQ__CHANGE_ERR_DISABLEMENT, probing ? 1 : -1, 0, 0, 0,
                                    0);
#else
    (void)probing;
#endif
}

/* Other threads write to a waiter's queue node. Helgrind forgets that when the stack grows over the
 * place again, unless it is in the red zone of a frame that lives on. */
static NEVER_INLINE int run_below_red_zone(const struct step *step, int (*run)(const struct step *))
{
    char gap[RED_ZONE];
    const int result = run(step);
    __asm__ volatile("" : : "r"(gap) : "memory");
    return result;
}

static void end_cancelled_step(void *step)
{
    detector->end(step, ECANCELED);
}

static bool may_block(enum step_kind kind)
{
    return kind != STEP_MUTEX_UNLOCK && kind != STEP_RWLOCK_UNLOCK && kind != STEP_MUTEX_TRY;
}

int detector_run(const struct step *step, int (*run)(const struct step *))
{
    if (detector == NULL)
        return run(step);
    const bool blocks = may_block(step->kind);
    struct cleanup cleanup;
    detector->begin(step);
    if (blocks)
        cleanup_push(&cleanup, end_cancelled_step, (void *)step);
    const int result = run_below_red_zone(step, run);
    if (blocks)
        cleanup_pop(&cleanup);
    detector->end(step, result);
    return result;
}
