/* lockshim top. */
#include "tools/commands.h"
#include "tools/report/formats/page.h"
#include "tools/report/symbols/fetch.h"
#include "tools/request.h"
#include "tools/support/children.h"
#include "tools/support/clock.h"
#include "tools/support/message.h"
#include "tools/top/screen.h"

#include <curses.h>
#include <locale.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    PLAIN_ROWS = 80,
    PLAIN_COLUMNS = 160
};

struct session {
    struct watch watch;
    uint64_t interval_ns;
    size_t chosen;
    bool paused;
};

/* curses would spell out other bytes, and so overrun the line. */
static const char *for_locale(struct arena *arena, const char *text)
{
    char *const shown = arena_copy(arena, text, strlen(text));
    for (char *at = shown; MB_CUR_MAX == 1 && *at; at++)
        if ((unsigned char)*at >= 0x80)
            *at = '?';
    return shown;
}

static void draw(const struct session *session)
{
    static const int attributes[] = {
        [EMPHASIS_NONE] = A_NORMAL, [EMPHASIS_HEADING] = A_BOLD, [EMPHASIS_CHOSEN] = A_REVERSE};
    struct arena arena = {0};
    size_t columns = (size_t)COLS;
    line_list lines =
        screen_compose(&arena, &session->watch, session->chosen, (size_t)LINES - 1, columns);
    erase();
    for (int row = 0; row + 1 < LINES && (size_t)row < lines.count; row++) {
        attrset(attributes[lines.items[row].emphasis]);
        mvaddstr(row, 0, for_locale(&arena, lines.items[row].text));
    }
    attrset(A_REVERSE);
    mvaddnstr(LINES - 1, 0,
              arena_printf(&arena, " q quit   up/down choose a lock   s rank by %s   p %s ",
                           session->watch.by_total ? "latest" : "total",
                           session->paused ? "resume" : "pause"),
              (int)columns);
    attrset(A_NORMAL);
    refresh();
    arena_free(&arena);
}

static void press(struct session *session, int key)
{
    if ((key == KEY_UP || key == 'k') && session->chosen > 0)
        session->chosen--;
    else if (key == KEY_DOWN || key == 'j')
        session->chosen++;
    else if (key == 'p' || key == ' ')
        session->paused = !session->paused;
    else if (key == 's')
        session->watch.by_total = !session->watch.by_total;
    watch_rank(&session->watch);
}

/* A lock that the user moved to stays chosen as the ranking changes. */
static bool look_again(struct session *session)
{
    struct arena arena = {0};
    struct watch *watch = &session->watch;
    const char *key =
        session->chosen
            ? arena_printf(&arena, "%s", watch->activities.items[session->chosen].lock->key)
            : NULL;
    bool alive = !watch_update(watch, &arena);
    for (size_t i = 0; key && i < watch->activities.count; i++)
        if (strcmp(watch->activities.items[i].lock->key, key) == 0)
            session->chosen = i;
    arena_free(&arena);
    return alive;
}

static bool terminal_is_gone(void)
{
    struct pollfd input = {.fd = STDIN_FILENO};
    return poll(&input, 1, 0) > 0;
}

/* Returns whether the process is still there. */
static bool interact(struct session *session)
{
    cbreak();
    noecho();
    curs_set(0);
    keypad(stdscr, TRUE);
    uint64_t due_ns = monotonic_ns() + session->interval_ns;
    /* One look may fall between an exec and the new program's profile. */
    for (int misses = 0; misses < 2;) {
        size_t count = session->watch.activities.count;
        if (session->chosen >= count)
            session->chosen = count ? count - 1 : 0;
        draw(session);
        uint64_t now_ns = monotonic_ns();
        if (now_ns >= due_ns) {
            misses = session->paused || look_again(session) ? 0 : misses + 1;
            due_ns = monotonic_ns() + session->interval_ns;
            continue;
        }
        timeout((int)((due_ns - now_ns) / MILLISECOND) + 1);
        int key = getch();
        if (key == 'q' || key == 'Q' || (key == ERR && terminal_is_gone()))
            return true;
        press(session, key);
    }
    return false;
}

static int show_live(struct session *session)
{
    setlocale(LC_CTYPE, "");
    SCREEN *terminal = newterm(NULL, stdout, stdin);
    if (!terminal) {
        complain("cannot use this terminal (see TERM); --once needs none");
        return EXIT_FAILURE;
    }
    fetch_quietly();
    bool alive = interact(session);
    endwin();
    delscreen(terminal);
    if (alive)
        return EXIT_SUCCESS;
    complain("process %u has ended or can no longer be watched", session->watch.pid);
    struct request request;
    const char *const paths[] = {session->watch.path, session->watch.samples_path, NULL};
    return request_from_flags(&request) && request_open(&request, STDOUT_FILENO) &&
                   request_fulfil(&request, paths[0] ? paths : paths + 1)
               ? EXIT_SUCCESS
               : EXIT_FAILURE;
}

static int show_once(struct session *session, struct arena *arena)
{
    poll(NULL, 0, (int)(session->interval_ns / MILLISECOND));
    look_again(session); /* if the process has ended, the first look stands */
    const size_t columns =
        isatty(STDOUT_FILENO) ? page_columns(&(struct output){.file = stdout}) : PLAIN_COLUMNS;
    line_list lines = screen_compose(arena, &session->watch, 0, PLAIN_ROWS, columns);
    for (size_t i = 0; i < lines.count; i++)
        puts(lines.items[i].text);
    return EXIT_SUCCESS;
}

/* A bare number is seconds. */
static uint64_t parse_interval(const char *interval)
{
    uint64_t ns = 0;
    char *const in_seconds = formatted("%s s", interval);
    if (!settings_parse_duration(interval, &ns))
        settings_parse_duration(in_seconds, &ns);
    free(in_seconds);
    if (ns < 50 * MILLISECOND || ns > 3600 * SECOND) {
        complain("--interval: '%s' is not a duration from 50ms to 3600s", interval);
        exit(EXIT_USAGE);
    }
    return ns;
}

int command_top(int argc, char **argv)
{
    const char *interval = "1";
    const char *once = NULL;
    const char *debug_directory = NULL;
    const struct flag flags[] = {
        {"interval", "TIME", "between looks (default 1s)", &interval},
        {"once", NULL, "print one screen and exit, as without a terminal", &once},
        {"debug-dir", "DIR", "look there too for separate debug files", &debug_directory},
        {0},
    };
    const struct command_line line = {
        .usage = "Usage: lockshim top [FLAG]... PID\n"
                 "Watch the locks of a process, by sampling, and through its profile if it\n"
                 "has one. 'threads' is how many waited for a lock, on average.\n",
        .flags = flags,
    };
    struct session session = {0};
    char **operands = options_parse(argc, argv, &line, NULL);
    session.interval_ns = parse_interval(interval);
    const struct wanted_process profiled = {.judge = watch_fitness, .behind_any_parent = true};
    session.watch.pid = (uint32_t)program_behind(options_process(argv[0], operands), &profiled);
    if (session.watch.pid == 0)
        return EXIT_FAILURE;

    struct arena arena = {0};
    session.watch.symboliser = symboliser_new(debug_directory);
    const char *error = watch_update(&session.watch, &arena);
    int status = EXIT_FAILURE;
    if (error)
        complain("%s", error);
    else if (once || !isatty(STDOUT_FILENO) || !isatty(STDIN_FILENO))
        status = show_once(&session, &arena);
    else
        status = show_live(&session);
    watch_end(&session.watch);
    arena_free(&arena);
    return status;
}
