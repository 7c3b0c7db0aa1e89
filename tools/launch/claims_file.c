#include "tools/launch/claims_file.h"

#include "tools/support/files.h"
#include "tools/support/message.h"
#include "tools/support/status.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    COMPLAINT_BYTES = 512
};

static int open_to_add(const char *path)
{
    struct stat status;
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode)) {
        errno = S_ISDIR(status.st_mode) ? EISDIR : EMEDIUMTYPE;
        return -1;
    }
    const int descriptor = open(path, O_RDWR | O_APPEND | O_CREAT | O_CLOEXEC, 0666);
    /* Tests that run side by side may share one file. */
    while (descriptor >= 0 && flock(descriptor, LOCK_EX) != 0 && errno == EINTR)
        continue;
    return descriptor;
}

bool claims_file_open(struct claims_file *file, bool to_add)
{
    file->claims = arena_take(&file->arena, 1, sizeof *file->claims);
    char *const buffer = arena_take(&file->arena, CLAIMS_MOST_BYTES + 2, 1);
    file->descriptor = to_add ? open_to_add(file->path) : open_regular(file->path);
    const int error =
        file->descriptor < 0 ? errno : claims_read(file->descriptor, buffer, &file->text);
    if (error != 0) {
        complain("--%s: cannot %s '%s': %s", file->flag, to_add ? "add to" : "read", file->path,
                 open_error(error));
        return false;
    }
    char words[COMPLAINT_BYTES];
    struct text complaint = text_in(words, sizeof words);
    if ((to_add && file->text.length == 0) || claims_parse(file->claims, file->text, &complaint))
        return true;
    complain("--%s: '%s': %s%s", file->flag, file->path, words,
             to_add ? "; the file is left as it is" : "");
    return false;
}

bool claims_file_append(struct claims_file *file, const char *lines)
{
    const struct span text = file->text;
    const bool has_returns = memmem(text.bytes, text.length, "\r\n", 2) != NULL;
    const bool lacks_end = text.length > 0 && text.bytes[text.length - 1] != '\n';
    if (*lines == '\0')
        return true;
    lines = arena_printf(&file->arena, "%s%s", lacks_end ? "\n" : "", lines);
    char *const bytes = arena_take(&file->arena, strlen(lines), 2);
    size_t length = 0;
    for (; *lines != '\0'; lines++) {
        if (*lines == '\n' && has_returns)
            bytes[length++] = '\r';
        bytes[length++] = *lines;
    }
    errno = EFBIG;
    size_t done = 0;
    for (ssize_t written = 0; text.length + length <= CLAIMS_MOST_BYTES && done < length &&
                              (written = write(file->descriptor, bytes + done, length - done)) > 0;)
        done += (size_t)written;
    if (done == length)
        return true;
    complain("--%s: cannot add to '%s': %s", file->flag, file->path, strerror(errno));
    if (ftruncate(file->descriptor, (off_t)text.length) != 0)
        complain("'%s' may now end in part of a line", file->path);
    return false;
}

void claims_file_close(struct claims_file *file)
{
    if (file->descriptor >= 0)
        close(file->descriptor);
    arena_free(&file->arena);
}

void claims_file_vet(const char *path)
{
    struct claims_file file = {.flag = "avoid", .path = path};
    if (!claims_file_open(&file, false))
        exit(EXIT_OWN_FAILURE);
    if (file.claims->count == 0)
        complain("--avoid has no effect: '%s' has no claims", path);
    claims_file_close(&file);
}
