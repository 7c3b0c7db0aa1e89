#include "tools/report/symbols/wrappers.h"

#include <regex.h>

struct pattern {
    const char *expression;
    regex_t compiled;
    bool is_compiled;
};

static struct pattern wrapper_functions = {
    .expression =
        /* libstdc++ and libc++ */
    "^(__gthread_|(std::)?__glibcxx_rwlock_|std::(__1::|_V2::)?(__libcpp_|(try_)?lock$|"
    "[a-z_]*(mutex|_lock|lock_guard|condition_variable|condvar|semaphore)[a-z_]*::))"
    /* the locking methods, constructors and destructors of a class that is named as a lock */
    "|(Mutex|mutex|Lock|_lock|[Ss]pinlock|CondVar|ConditionVariable|Semaphore)(Guard|_guard|er)?::"
    "(~?[A-Za-z_]*([Mm]utex|[Ll]ock|CondVar|ConditionVariable|Semaphore)(Guard|_guard|er)?|"
    "(try_?)?([Uu]n)?[Ll]ock[A-Za-z_]*|[Ww]ait|[Aa]cquire|[Rr]elease)$"
    /* C functions that are named after pthread's */
    "|(^|_)(mutex|rwlock|cond|sem)_(init|(try|timed|un|rd|wr|rdun|wrun)?lock|(timed)?wait|"
    "signal|broadcast|post)$|(^|_)thread_join$|^PyThread_(acquire|release)_lock(_timed)?$"};

static struct pattern wrapper_files = {
    .expression = "/c\\+\\+/.*/(gthr[a-z-]*\\.h|std_mutex\\.h|unique_lock\\.h|(shared_)?mutex|"
                  "__mutex_base|condition_variable|semaphore(_base\\.h)?)$"};

/* "lock", but not "block" or "clock". */
static struct pattern lock_words = {
    .expression = "[Mm]utex|[Mm]tx|(^|[^BbCc])lock|Lock|[Ss]emaphore|(^|_)(cond|sem|sema)(_|$)|"
                  "[Cc]ond[Vv]ar|[Cc]ritical_?[Ss]ection"};

static struct pattern runtime_functions = {.expression = "^(std::|__gnu_cxx::|_start$)"};
static struct pattern runtime_files = {.expression = "/include/(.*/)?c\\+\\+/"};
static struct pattern runtime_modules = {
    .expression = "^(libc|libpthread|libstdc\\+\\+|libc\\+\\+|liblockshim)[.-]"};

static bool matches(struct pattern *pattern, const char *text)
{
    if (!pattern->is_compiled)
        pattern->is_compiled =
            regcomp(&pattern->compiled, pattern->expression, REG_EXTENDED | REG_NOSUB) == 0;
    return text && pattern->is_compiled && regexec(&pattern->compiled, text, 0, NULL, 0) == 0;
}

bool is_lock_wrapper(const struct frame *frame)
{
    return (frame->function && matches(&wrapper_functions, frame->name)) ||
           matches(&wrapper_files, frame->file);
}

bool is_named_after_locks(const struct frame *frame)
{
    return frame->function && matches(&lock_words, frame->name);
}

bool is_runtime(const struct frame *frame)
{
    return (frame->function && matches(&runtime_functions, frame->name)) ||
           matches(&runtime_files, frame->file) ||
           (frame->module && matches(&runtime_modules, frame->module->name));
}

struct stack without_wrappers(const struct frame *const *frames, size_t depth)
{
    size_t wrappers = 0;
    while (wrappers + 1 < depth && frames[wrappers]->is_wrapper &&
           frames[wrappers + 1] != &cut_frame)
        wrappers++;
    return (struct stack){frames + wrappers, depth - wrappers};
}
