#include "tools/outside/images.h"

#include "tools/outside/peek.h"
#include "tools/support/files.h"
#include "tools/support/map.h"

#include <elfutils/libdw.h>
#include <elfutils/libdwelf.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MOST_COPIED_BYTES = 512 << 20,
    RELATIVE_32_BITS = 0x1b, /* DW_EH_PE_pcrel | DW_EH_PE_sdata4 */
};

struct image {
    struct loaded_file file; /* with no bias, and no inode if it has a build id */
    Elf *elf;
    char *copy; /* of the process's memory, if `elf` reads that */
    Dwarf_CFI *eh_frame;
    Dwarf *dwarf; /* only for .debug_frame, which is all that Go has */
    struct map rules;
    LIST(struct function) functions;
    const uint8_t *entries; /* of .eh_frame, until they are in `functions` */
    size_t entry_bytes;
    uint64_t entries_address;
};

struct images {
    struct arena arena;
    struct map by_file;
    LIST(struct image *) all;
};

struct images *images_new(void)
{
    elf_version(EV_CURRENT);
    struct images *const images = allocated(calloc(1, sizeof *images));
    images->by_file.arena = &images->arena;
    return images;
}

void images_free(struct images *images)
{
    for (size_t i = 0; i < images->all.count; i++) {
        struct image *const image = images->all.items[i];
        dwarf_cfi_end(image->eh_frame);
        dwarf_end(image->dwarf);
        elf_end(image->elf);
        free(image->copy);
    }
    arena_free(&images->arena);
    free(images);
}

struct image *images_get(struct images *images, const struct loaded_file *file)
{
    struct loaded_file key = *file;
    key.bias = 0;
    if (key.build_id_bytes)
        key.inode = 0;
    bool is_new;
    struct image *const image =
        map_get(&images->by_file, &key,
                offsetof(struct loaded_file, build_id_bytes) + sizeof key.build_id_bytes,
                sizeof *image, &is_new);
    if (is_new) {
        image->file = key;
        image->rules.arena = &images->arena;
        LIST_APPEND(&images->arena, images->all, image);
    }
    return image;
}

/* The device is not compared: overlayfs and btrfs give stat() another than /proc/PID/maps. */
static bool is_same(const struct loaded_file *file, int descriptor, Elf *elf)
{
    const Elf64_Ehdr *const header = elf64_getehdr(elf);
    if (!header)
        return false;
    struct stat status;
    if (!file->build_id_bytes)
        return fstat(descriptor, &status) == 0 && (!file->inode || status.st_ino == file->inode) &&
               memcmp(header, &file->header, sizeof *header) == 0;
    const void *id;
    return dwelf_elf_gnu_build_id(elf, &id) >= (ssize_t)file->build_id_bytes &&
           memcmp(id, file->build_id, file->build_id_bytes) == 0;
}

/* It is read rather than mapped, so that it does no harm if somebody truncates it. */
static Elf *open_same(const struct loaded_file *file, const char *path, int *descriptor)
{
    *descriptor = path ? open_regular(path) : -1;
    if (*descriptor < 0)
        return NULL;
    Elf *const elf = elf_begin(*descriptor, ELF_C_READ, NULL);
    if (elf && is_same(file, *descriptor, elf))
        return elf;
    elf_end(elf);
    close(*descriptor);
    *descriptor = -1;
    return NULL;
}

bool image_is_at(const struct loaded_file *file, const char *path)
{
    int descriptor;
    Elf *const elf = open_same(file, path, &descriptor);
    if (!elf)
        return false;
    elf_end(elf);
    close(descriptor);
    return true;
}

static const Elf64_Phdr *segment_with(const struct loaded_file *file, uint32_t type,
                                      const Elf64_Phdr *inner)
{
    for (size_t i = 0; i < file->header.e_phnum; i++) {
        const Elf64_Phdr *const segment = &file->segments[i];
        if (segment->p_type == type &&
            (!inner || inner->p_vaddr - segment->p_vaddr < segment->p_filesz))
            return segment;
    }
    return NULL;
}

/* Rebuilds as much of the file as libdw needs: the headers, and the segment with .eh_frame. */
static void copy_from_memory(struct image *image, pid_t tid, uint64_t bias)
{
    const struct loaded_file *const file = &image->file;
    const Elf64_Phdr *const index = segment_with(file, PT_GNU_EH_FRAME, NULL);
    const Elf64_Phdr *const load = index ? segment_with(file, PT_LOAD, index) : NULL;
    if (!load || load->p_offset > MOST_COPIED_BYTES || load->p_filesz > MOST_COPIED_BYTES)
        return;
    const size_t size = load->p_offset + load->p_filesz + sizeof *file;
    char *const copy = allocated(calloc(1, size));
    char *const segment = copy + load->p_offset;
    if (!peek(tid, bias + load->p_vaddr, segment, load->p_filesz)) {
        free(copy);
        return;
    }
    Elf64_Ehdr header = file->header;
    header.e_phoff = sizeof header;
    header.e_shoff = header.e_shnum = header.e_shstrndx = 0;
    memcpy(copy, &header, sizeof header);
    memcpy(copy + sizeof header, file->segments, header.e_phnum * sizeof *file->segments);
    image->copy = copy;
    image->elf = elf_memory(copy, size);

    const uint64_t at = index->p_vaddr - load->p_vaddr;
    int32_t distance;
    memcpy(&distance, segment + at + 4, sizeof distance);
    const uint64_t entries = at + 4 + (uint64_t)(int64_t)distance;
    if (segment[at + 1] == RELATIVE_32_BITS && entries < load->p_filesz) {
        image->entries = (const uint8_t *)segment + entries;
        image->entry_bytes = load->p_filesz - entries;
        image->entries_address = load->p_vaddr + entries;
    }
}

static Elf_Scn *section_named(Elf *elf, const char *wanted)
{
    size_t names;
    if (elf_getshdrstrndx(elf, &names) != 0)
        return NULL;
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));) {
        const Elf64_Shdr *const header = elf64_getshdr(section);
        const char *const name = header ? elf_strptr(elf, names, header->sh_name) : NULL;
        if (name && strcmp(name, wanted) == 0)
            return section;
    }
    return NULL;
}

static void read_sections(struct image *image)
{
    Elf_Scn *const section = section_named(image->elf, ".eh_frame");
    const Elf_Data *const data = section ? elf_rawdata(section, NULL) : NULL;
    if (data && data->d_buf) {
        image->entries = data->d_buf;
        image->entry_bytes = data->d_size;
        image->entries_address = elf64_getshdr(section)->sh_addr;
    }
    if (section_named(image->elf, ".debug_frame") || section_named(image->elf, ".zdebug_frame"))
        image->dwarf = dwarf_begin_elf(image->elf, DWARF_C_READ, NULL);
}

void image_open(struct image *image, const char *path, pid_t tid, uint64_t bias)
{
    if (image->elf)
        return;
    int descriptor;
    image->elf = open_same(&image->file, path, &descriptor);
    if (image->elf)
        read_sections(image);
    else
        copy_from_memory(image, tid, bias);
    image->eh_frame = image->elf ? dwarf_getcfi_elf(image->elf) : NULL;
    if (descriptor >= 0) {
        elf_cntl(image->elf, ELF_C_FDDONE);
        close(descriptor);
    }
}

const struct machine *image_machine(const struct image *image)
{
    return image->file.header.e_machine == EM_X86_64    ? &machine_x86_64
           : image->file.header.e_machine == EM_AARCH64 ? &machine_aarch64
                                                        : NULL;
}

const struct frame_rule *image_rule(struct image *image, uint64_t address)
{
    const struct machine *const machine = image_machine(image);
    if (!image->elf || !machine)
        return NULL;
    bool is_new;
    struct frame_rule *const rule =
        map_get(&image->rules, &address, sizeof address, sizeof *rule, &is_new);
    if (is_new && !frame_rule_read(image->eh_frame, machine, address, rule) && image->dwarf)
        frame_rule_read(dwarf_getcfi(image->dwarf), machine, address, rule);
    return rule->exists ? rule : NULL;
}

static int by_start(const void *a, const void *b)
{
    return COMPARE(((const struct function *)a)->start, ((const struct function *)b)->start);
}

/* libdw does not tell where an entry starts. Compilers write that as 32 bits, relative to itself.
 */
static void list_functions(struct image *image)
{
    struct {
        uint32_t length;
        uint32_t common_entry; /* 0 in such an entry itself */
        int32_t start;
        uint32_t bytes;
    } entry;
    for (size_t at = 0; at + sizeof entry <= image->entry_bytes; at += 4 + (size_t)entry.length) {
        memcpy(&entry, image->entries + at, sizeof entry);
        if (!entry.length)
            break;
        const uint64_t start = image->entries_address + at + 8 + (uint64_t)(int64_t)entry.start;
        const struct function function = {start, start + entry.bytes};
        if (entry.common_entry)
            LIST_APPEND(image->rules.arena, image->functions, function);
    }
    LIST_SORT(image->functions, by_start);
    image->entry_bytes = 0;
}

static int against_function(const void *address, const void *element)
{
    const struct function *const function = element;
    const uint64_t wanted = *(const uint64_t *)address;
    return wanted < function->start ? -1 : wanted >= function->end;
}

bool image_function(struct image *image, uint64_t address, struct function *function)
{
    if (image->entry_bytes)
        list_functions(image);
    const struct function *const found =
        image->functions.count ? bsearch(&address, image->functions.items, image->functions.count,
                                         sizeof *found, against_function)
                               : NULL;
    if (found)
        *function = *found;
    return found != NULL;
}
