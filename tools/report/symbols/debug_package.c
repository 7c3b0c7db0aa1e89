#include "tools/report/symbols/debug_package.h"

#include "tools/report/symbols/binary.h"
#include "tools/support/files.h"

#include <dirent.h>
#include <fnmatch.h>
#include <gelf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    NOTE_OF_PACKAGE = (int)0xcafe1a7e,
    LONGEST_NOTE = 4096,
};

/* A name ends up in a command that the user may paste. */
static size_t name_length(const char *text)
{
    return *text == '-' ? 0
                        : strspn(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
                                       "0123456789+-._");
}

/* /lib is a link to /usr/lib, and a package may list its files under either. */
static const char *without_usr(const char *path)
{
    return strncmp(path, "/usr/", strlen("/usr/")) == 0 ? path + strlen("/usr") : path;
}

static bool lists_file(const char *list, const char *path)
{
    const int descriptor = open_regular(list);
    FILE *const file = descriptor >= 0 ? allocated(fdopen(descriptor, "r")) : NULL;
    char *line = NULL;
    size_t room = 0;
    bool found = false;
    while (file && !found && getline(&line, &room, file) > 0) {
        line[strcspn(line, "\n")] = '\0';
        found = strcmp(without_usr(line), without_usr(path)) == 0;
    }
    free(line);
    if (file)
        fclose(file);
    return found;
}

/* dpkg keeps each package's paths in info/PACKAGE.list or info/PACKAGE:ARCHITECTURE.list. */
static const char *dpkg_owner(struct arena *arena, const char *path)
{
    const char *const given = getenv("DPKG_ADMINDIR");
    const char *const info = arena_printf(arena, "%s/info", given ? given : "/var/lib/dpkg");
    char *const real = realpath(path, NULL);
    DIR *const directory = real ? opendir(info) : NULL;
    const char *owner = NULL;
    for (const struct dirent *entry = NULL; directory && !owner && (entry = readdir(directory));) {
        if (fnmatch("*.list", entry->d_name, 0) != 0)
            continue;
        char *const list = arena_printf(arena, "%s/%s", info, entry->d_name);
        if (lists_file(list, real)) {
            list[strlen(list) - strlen(".list")] = '\0';
            owner =
                arena_copy(arena, list + strlen(info) + 1, name_length(list + strlen(info) + 1));
        }
    }
    if (directory)
        closedir(directory);
    free(real);
    return owner && *owner ? owner : NULL;
}

/* A few packages keep their symbols in the main archive, under an older kind of name. */
static const char *debian_debug_package(struct arena *arena, const char *owner)
{
    static const char *const older[][2] = {
        {"libc6", "libc6-dbg"},
        {"libc-bin", "libc6-dbg"},
        {"mono-runtime*", "mono-runtime-dbg"},
        {"libmonosgen-2.0-1", "libmonosgen-2.0-1-dbg"},
    };
    for (size_t i = 0; i < COUNT_OF(older); i++)
        if (fnmatch(older[i][0], owner, 0) == 0)
            return older[i][1];
    if (fnmatch("python3.*", owner, 0) == 0 || fnmatch("libpython3.*", owner, 0) == 0)
        return arena_printf(arena, "%.*s-dbg", (int)strcspn(owner, "-"), owner);
    if (fnmatch("openjdk-*-j*", owner, 0) == 0)
        return arena_printf(arena, "%.*s-dbg", (int)(strstr(owner, "-j") - owner), owner);
    return arena_printf(arena, "%s-dbgsym", owner);
}

/* The JSON of a .note.package section, or "". */
static const char *package_note(const struct binary *binary)
{
    GElf_Addr bias = 0;
    Elf *const elf = dwfl_module_getelf(binary->module, &bias);
    for (Elf_Scn *section = NULL; elf && (section = elf_nextscn(elf, section));) {
        GElf_Shdr header;
        Elf_Data *const data = gelf_getshdr(section, &header) && header.sh_type == SHT_NOTE
                                   ? elf_getdata(section, NULL)
                                   : NULL;
        GElf_Nhdr note;
        size_t name = 0;
        size_t text = 0;
        for (size_t at = 0; data && (at = gelf_getnote(data, at, &note, &name, &text)) > 0;)
            if ((int)note.n_type == NOTE_OF_PACKAGE && note.n_descsz <= LONGEST_NOTE)
                return arena_copy(binary->arena, (const char *)data->d_buf + text, note.n_descsz);
    }
    return "";
}

static const char *note_field(struct arena *arena, const char *note, const char *quoted_key)
{
    const char *value = strstr(note, quoted_key);
    if (!value)
        return "";
    value += strlen(quoted_key);
    value += strspn(value, " :\"");
    const size_t length = name_length(value);
    return value[length] == '"' ? arena_copy(arena, value, length) : "";
}

static struct debug_package search(const struct binary *binary)
{
    struct arena *const arena = binary->arena;
    const char *const owner = dpkg_owner(arena, binary->path);
    if (owner)
        return (struct debug_package){PACKAGE_DEB, debian_debug_package(arena, owner)};
    const char *const note = package_note(binary);
    const char *const type = note_field(arena, note, "\"type\"");
    const char *const name = note_field(arena, note, "\"name\"");
    if (*name && strcmp(type, "deb") == 0)
        return (struct debug_package){PACKAGE_DEB, debian_debug_package(arena, name)};
    if (*name && strcmp(type, "rpm") == 0)
        return (struct debug_package){PACKAGE_RPM, name};
    return (struct debug_package){PACKAGE_NONE, NULL};
}

struct debug_package debug_package_of(const struct module *module)
{
    struct binary *const binary = module->binary;
    if (!binary->debug_package) {
        struct debug_package *const package = arena_take(binary->arena, 1, sizeof *package);
        *package = search(binary);
        binary->debug_package = package;
    }
    return *binary->debug_package;
}
