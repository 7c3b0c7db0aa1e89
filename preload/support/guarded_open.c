/* The path is walked name by name. Each is pinned with O_PATH before it is judged, so that it
 * cannot be swapped afterwards. */
#include "preload/support/guarded_open.h"

#include "compat/syscall.h"
#include "preload/support/span.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>

#define NOBODY ((uid_t)-1)
#define FOREIGN_LINK "it leads through another user's symbolic link"

enum {
    MOST_DETOURS = 40,    /* links, and second tries; the kernel's limit for links */
    UNFINISHED = INT_MIN, /* neither a descriptor nor an error */
    PINNED = O_PATH | O_CLOEXEC
};

/* Small enough to be copied without a call to memcpy. */
struct status {
    dev_t device;
    ino_t inode;
    nlink_t links;
    uid_t owner;
    mode_t mode;
};

struct place {
    int fd;
    struct status status;
};

struct walk {
    struct guard *guard;
    int flags;
    mode_t mode;
    char *rest; /* of the path; it ends where the guard's room does */
    struct place directory;
    bool in_planted_directory;
    uid_t link_owner; /* the other user whose link was followed, or NOBODY */
    uid_t effective_user;
    uid_t system_user; /* owns "/": in a user namespace, root shows as somebody else */
    int detours;
};

static int look(struct status *status, int directory, const char *name, int flags)
{
    struct stat all = {0};
    const int error = (int)RAW_SYSCALL(SYS_newfstatat, directory, name, &all, flags);
    *status = (struct status){all.st_dev, all.st_ino, all.st_nlink, all.st_uid, all.st_mode};
    return error;
}

static int pin(struct place *place, int directory, const char *name, int flags)
{
    place->fd = (int)RAW_SYSCALL(SYS_openat, directory, name, flags, 0);
    if (place->fd < 0)
        return place->fd;
    const int error = look(&place->status, place->fd, "", AT_EMPTY_PATH);
    if (error != 0)
        RAW_SYSCALL(SYS_close, place->fd);
    return error;
}

static int refuse(const struct walk *walk, const char *refusal)
{
    walk->guard->refusal = refusal;
    return -EACCES;
}

static bool is_trusted(const struct walk *walk, uid_t user)
{
    return user == 0 || user == walk->effective_user || user == walk->guard->user;
}

static bool is_shared(const struct walk *walk)
{
    return walk->in_planted_directory || (walk->directory.status.mode & (S_IWGRP | S_IWOTH));
}

static bool is_planted(const struct walk *walk, const struct status *entry)
{
    const bool is_the_hosts =
        entry->owner == walk->directory.status.owner && !walk->in_planted_directory;
    return is_shared(walk) && !is_trusted(walk, entry->owner) && !is_the_hosts;
}

static bool may_be_planted_hard_link(const struct walk *walk, const struct status *entry)
{
    return entry->links > 1 && (is_shared(walk) || !is_trusted(walk, walk->directory.status.owner));
}

static bool strays_from_link_owner(const struct walk *walk, const struct status *end)
{
    return walk->link_owner != NOBODY && end->owner != walk->link_owner;
}

static bool is_same_file(const struct status *a, const struct status *b)
{
    return a->device == b->device && a->inode == b->inode && a->owner == b->owner;
}

/* Links there are the kernel's, and only it can follow them. */
static bool is_in_proc(const struct status *entry)
{
    struct status self = {0};
    return look(&self, AT_FDCWD, "/proc/self", AT_SYMLINK_NOFOLLOW) == 0 &&
           self.device == entry->device;
}

static int enter(struct walk *walk, const char *name)
{
    struct place next = {0};
    const int error = pin(&next, walk->directory.fd, name, PINNED | O_DIRECTORY);
    if (error != 0)
        return error;
    if (walk->directory.fd != AT_FDCWD)
        RAW_SYSCALL(SYS_close, walk->directory.fd);
    walk->directory = next;
    walk->in_planted_directory = false;
    return UNFINISHED;
}

/* `text` may lie in the room, before the rest. */
static int prepend(struct walk *walk, struct span text)
{
    if (text.length >= (size_t)(walk->rest - walk->guard->room))
        return -ENAMETOOLONG;
    const volatile char *const bytes = text.bytes; /* or the loop becomes a call to memmove */
    for (size_t i = text.length; i > 0; i--)
        *--walk->rest = bytes[i - 1];
    return walk->rest[0] == '/' ? enter(walk, "/") : UNFINISHED;
}

static int follow(struct walk *walk, const struct place *link)
{
    const uid_t owner = link->status.owner;
    if (is_planted(walk, &link->status))
        return refuse(walk, FOREIGN_LINK);
    if (may_be_planted_hard_link(walk, &link->status))
        return refuse(walk, "it leads through a symbolic link that has other hard links");
    if (!is_trusted(walk, owner) && owner != walk->system_user) {
        if (strays_from_link_owner(walk, &link->status))
            return refuse(walk, FOREIGN_LINK);
        walk->link_owner = owner;
    }
    char *const room = walk->guard->room;
    const long length = RAW_SYSCALL(SYS_readlinkat, link->fd, "", room, walk->rest - room);
    return length < 0 ? (int)length : prepend(walk, (struct span){room, (size_t)length});
}

static int open_again(const struct walk *walk, const char *name, int flags,
                      const struct status *judged)
{
    struct place file = {0};
    const int error = pin(&file, walk->directory.fd, name, walk->flags | flags);
    if (error != 0 || is_same_file(&file.status, judged))
        return error != 0 ? error : file.fd;
    RAW_SYSCALL(SYS_close, file.fd);
    return refuse(walk, "it was replaced while it was being opened");
}

static int open_descriptor(const struct walk *walk, const char *name)
{
    struct guard *const guard = walk->guard;
    struct status file = {0};
    const int error = look(&file, walk->directory.fd, name, 0);
    if (error != 0)
        return error;
    if (strays_from_link_owner(walk, &file))
        return refuse(walk, FOREIGN_LINK);
    if (guard->has_descriptor && (guard->device != file.device || guard->inode != file.inode))
        return refuse(walk, "that descriptor is now another file's");
    guard->has_descriptor = true;
    guard->device = file.device;
    guard->inode = file.inode;
    return open_again(walk, name, 0, &file);
}

static int open_existing(const struct walk *walk, const char *name)
{
    /* By its name: a pinned file's count of links would miss one that was removed meanwhile. */
    struct status file = {0};
    const int error = look(&file, walk->directory.fd, name, AT_SYMLINK_NOFOLLOW);
    if (error != 0)
        return error;
    if (is_planted(walk, &file))
        return refuse(walk, "it is another user's, in a shared directory");
    if (may_be_planted_hard_link(walk, &file))
        return refuse(walk, "it has other hard links, and another user may write its directory");
    if (strays_from_link_owner(walk, &file))
        return refuse(walk, FOREIGN_LINK);
    return open_again(walk, name, O_NOFOLLOW, &file);
}

static int create(struct walk *walk, const char *name)
{
    if (strays_from_link_owner(walk, &walk->directory.status))
        return refuse(walk, FOREIGN_LINK);
    const int fd = (int)RAW_SYSCALL(SYS_openat, walk->directory.fd, name,
                                    walk->flags | O_CREAT | O_EXCL, walk->mode);
    /* Another process of the run may have been quicker. */
    return fd == -EEXIST && ++walk->detours <= MOST_DETOURS ? prepend(walk, span_until(name, '\0'))
                                                            : fd;
}

static int visit(struct walk *walk, const char *name, struct place *entry)
{
    const bool is_last = walk->rest[0] == '\0';
    if (S_ISDIR(entry->status.mode)) {
        const struct place left = walk->directory;
        walk->in_planted_directory |= is_planted(walk, &entry->status);
        walk->directory = *entry;
        *entry = left;
        return UNFINISHED;
    }
    if (!S_ISLNK(entry->status.mode))
        return is_last ? open_existing(walk, name) : -ENOTDIR;
    if (++walk->detours > MOST_DETOURS)
        return -ELOOP;
    if (is_in_proc(&entry->status))
        return is_last ? open_descriptor(walk, name) : enter(walk, name);
    return follow(walk, entry);
}

static int step(struct walk *walk)
{
    while (walk->rest[0] == '/')
        walk->rest++;
    const size_t length = span_until(walk->rest, '/').length;
    if (length == 0 || length > NAME_MAX)
        return length == 0 ? -EISDIR : -ENAMETOOLONG;
    char name[NAME_MAX + 1];
    span_store(name, (struct span){walk->rest, length});
    walk->rest += length;

    /* Only O_DIRECTORY makes O_PATH wake an automounter. */
    struct place entry = {0};
    int result = pin(&entry, walk->directory.fd, name, PINNED | O_NOFOLLOW | O_DIRECTORY);
    if (result == -ENOTDIR)
        result = pin(&entry, walk->directory.fd, name, PINNED | O_NOFOLLOW);
    if (result != 0)
        return result == -ENOENT && walk->rest[0] == '\0' ? create(walk, name) : result;
    result = visit(walk, name, &entry);
    RAW_SYSCALL(SYS_close, entry.fd);
    return result;
}

int guarded_open(struct guard *guard, const char *path, int flags, mode_t mode)
{
    struct walk walk = {.guard = guard,
                        .flags = flags | O_CLOEXEC | O_NOCTTY,
                        .mode = mode,
                        .rest = guard->room + sizeof guard->room - 1,
                        .directory.fd = AT_FDCWD,
                        .link_owner = NOBODY,
                        .effective_user = (uid_t)RAW_SYSCALL(SYS_geteuid)};
    guard->refusal = NULL;
    look(&walk.directory.status, AT_FDCWD, "/", 0);
    walk.system_user = walk.directory.status.owner;

    int result = path[0] == '/' ? UNFINISHED : enter(&walk, ".");
    if (result == UNFINISHED)
        result = prepend(&walk, span_until(path, '\0'));
    while (result == UNFINISHED)
        result = step(&walk);
    if (walk.directory.fd != AT_FDCWD)
        RAW_SYSCALL(SYS_close, walk.directory.fd);
    return result;
}
