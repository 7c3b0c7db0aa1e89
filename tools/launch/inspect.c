#include "tools/launch/inspect.h"

#include "tools/support/message.h"

#include <elf.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#ifdef __x86_64__
#define OWN_MACHINE EM_X86_64
#else
#define OWN_MACHINE EM_AARCH64
#endif

/* The kernel's limits for "#!" lines. */
#define SCRIPT_LINE_SIZE 256
#define MOST_INTERPRETERS 4

static bool is_runnable(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) && access(path, X_OK) == 0;
}

char *inspect_find(const char *program)
{
    if (strchr(program, '/') != NULL)
        return is_runnable(program) ? formatted("%s", program) : NULL;
    const char *directory = getenv("PATH");
    if (directory == NULL)
        directory = "/bin:/usr/bin";
    for (;;) {
        const int length = (int)strcspn(directory, ":");
        char *const path = formatted("%.*s%s%s", length, directory, length > 0 ? "/" : "", program);
        if (is_runnable(path))
            return path;
        free(path);
        if (directory[length] == '\0')
            return NULL;
        directory += length + 1;
    }
}

static const char *privilege_obstacle(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return NULL;
    if ((status.st_mode & S_ISUID) != 0 && status.st_uid != getuid())
        return "is setuid";
    if ((status.st_mode & (S_ISGID | S_IXGRP)) == (S_ISGID | S_IXGRP) && status.st_gid != getgid())
        return "is setgid";
    if (getuid() != 0 && getxattr(path, "security.capability", NULL, 0) > 0)
        return "has file capabilities";
    return NULL;
}

static bool read_header(int fd, Elf64_Ehdr *header)
{
    return pread(fd, header, sizeof *header, 0) == sizeof *header &&
           memcmp(header->e_ident, ELFMAG, SELFMAG) == 0;
}

static bool read_segment(int fd, const Elf64_Ehdr *header, size_t index, Elf64_Phdr *segment)
{
    const off_t offset = (off_t)(header->e_phoff + index * sizeof *segment);
    return index < header->e_phnum &&
           pread(fd, segment, sizeof *segment, offset) == sizeof *segment;
}

static const char *elf_obstacle(int fd, const char *path)
{
    Elf64_Ehdr header;
    if (!read_header(fd, &header))
        return NULL;
    if (header.e_ident[EI_CLASS] != ELFCLASS64 || header.e_machine != OWN_MACHINE)
        return "is built for another architecture";

    for (size_t i = 0; i < header.e_phnum; i++) {
        Elf64_Phdr segment;
        char loader[SCRIPT_LINE_SIZE] = "";
        if (!read_segment(fd, &header, i, &segment))
            return NULL;
        if (segment.p_type != PT_INTERP)
            continue;
        const bool named = pread(fd, loader, sizeof loader - 1, (off_t)segment.p_offset) > 0;
        return named && strstr(loader, "ld-musl") != NULL ? "uses musl and not glibc" : NULL;
    }
    const bool is_loader =
        strncmp(basename(path), "ld-", 3) == 0 || strcmp(basename(path), "ld.so") == 0;
    return is_loader ? NULL : "is statically linked";
}

const char *inspect_obstacle(const char *path)
{
    char interpreter[SCRIPT_LINE_SIZE];
    for (int depth = 0; depth <= MOST_INTERPRETERS && is_runnable(path); depth++) {
        char line[SCRIPT_LINE_SIZE] = "";
        const int fd = open(path, O_RDONLY | O_CLOEXEC);
        if (fd < 0)
            return privilege_obstacle(path);
        const bool is_script = read(fd, line, sizeof line - 1) > 2 && strncmp(line, "#!", 2) == 0;
        const char *const obstacle = is_script ? NULL : elf_obstacle(fd, path);
        close(fd);
        if (!is_script)
            return obstacle != NULL ? obstacle : privilege_obstacle(path);

        const char *const name = line + 2 + strspn(line + 2, " \t");
        const size_t length = strcspn(name, " \t\n");
        memcpy(interpreter, name, length);
        interpreter[length] = '\0';
        path = interpreter;
    }
    return NULL;
}

/* False at the end of the dynamic section. */
static bool read_dynamic(int fd, const Elf64_Phdr *section, size_t index, Elf64_Dyn *entry)
{
    const size_t offset = index * sizeof *entry;
    return offset < section->p_filesz &&
           pread(fd, entry, sizeof *entry, (off_t)(section->p_offset + offset)) == sizeof *entry &&
           entry->d_tag != DT_NULL;
}

/* Where in the file the libraries' names start, or 0. */
static uint64_t find_names(int fd, const Elf64_Ehdr *header, const Elf64_Phdr *dynamic)
{
    uint64_t address = 0;
    Elf64_Dyn entry;
    for (size_t i = 0; read_dynamic(fd, dynamic, i, &entry); i++)
        if (entry.d_tag == DT_STRTAB)
            address = entry.d_un.d_ptr;
    Elf64_Phdr segment;
    for (size_t i = 0; read_segment(fd, header, i, &segment); i++)
        if (segment.p_type == PT_LOAD && address - segment.p_vaddr < segment.p_filesz)
            return segment.p_offset + (address - segment.p_vaddr);
    return 0;
}

static char *elf_needed(int fd, const char *part)
{
    Elf64_Ehdr header;
    if (!read_header(fd, &header) || header.e_ident[EI_CLASS] != ELFCLASS64)
        return NULL;
    Elf64_Phdr dynamic = {0};
    for (size_t i = 0; dynamic.p_type != PT_DYNAMIC; i++)
        if (!read_segment(fd, &header, i, &dynamic))
            return NULL;
    const uint64_t names = find_names(fd, &header, &dynamic);
    Elf64_Dyn entry;
    for (size_t i = 0; names != 0 && read_dynamic(fd, &dynamic, i, &entry); i++) {
        char name[NAME_MAX + 1] = "";
        if (entry.d_tag == DT_NEEDED &&
            pread(fd, name, NAME_MAX, (off_t)(names + entry.d_un.d_val)) > 0 &&
            strstr(name, part) != NULL)
            return formatted("%s", name);
    }
    return NULL;
}

char *inspect_needed(const char *path, const char *part)
{
    const int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return NULL;
    char *const name = elf_needed(fd, part);
    close(fd);
    return name;
}
