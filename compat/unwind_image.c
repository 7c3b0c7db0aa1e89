/* Nothing announces a dlclose, and the loader reuses both addresses and link maps, so a library is
 * described afresh each time. Only the files that cannot go away are described once. */
#include "compat/unwind_image.h"

#include "compat/modules.h"

#include <gnu/libc-version.h>
#include <sys/auxv.h>

enum {
    PROGRAM,
    SHIM,
    LIBC,
    PERMANENT_COUNT
};
enum {
    HEADER_PAGE_BYTES = 4096
};

static struct unwind_image permanent[PERMANENT_COUNT];

size_t unwind_image_readable(const struct unwind_image *image, uintptr_t address)
{
    for (unsigned i = 0; i < image->segment_count; i++) {
        const Elf64_Phdr *const segment = &image->segments[i];
        const uintptr_t offset = address - image->bias - segment->p_vaddr;
        if (segment->p_type == PT_LOAD && (segment->p_flags & PF_R) && offset < segment->p_filesz)
            return segment->p_filesz - offset;
    }
    return 0;
}

/* Not memcmp and strlen: sanitizers interpose them. Volatile keeps the loop a loop. */
static bool starts_with(const uint8_t *bytes, const char magic[4])
{
    uint32_t found;
    uint32_t wanted;
    __builtin_memcpy(&found, bytes, sizeof found);
    __builtin_memcpy(&wanted, magic, sizeof wanted);
    return found == wanted;
}

static size_t length_of(const volatile char *text)
{
    size_t length = 0;
    while (text[length] != '\0')
        length++;
    return length;
}

static void find_segments(struct unwind_image *image)
{
    const Elf64_Ehdr *const header = (const Elf64_Ehdr *)image->start;
    if (!starts_with(header->e_ident, ELFMAG))
        return;
    const size_t table_end = header->e_phoff + header->e_phnum * sizeof(Elf64_Phdr);
    if (header->e_phoff < HEADER_PAGE_BYTES && table_end <= HEADER_PAGE_BYTES) {
        image->segments = (const Elf64_Phdr *)(image->start + header->e_phoff);
        image->segment_count = header->e_phnum;
    }
}

static void find_build_id(struct unwind_image *image, const Elf64_Phdr *segment)
{
    const uint8_t *const start = (const uint8_t *)(image->bias + segment->p_vaddr);
    if (unwind_image_readable(image, (uintptr_t)start) < segment->p_filesz)
        return;
    const size_t padding = segment->p_align == 8 ? 7 : 3;
    for (size_t at = 0; at + sizeof(Elf64_Nhdr) <= segment->p_filesz;) {
        Elf64_Nhdr note;
        __builtin_memcpy(&note, start + at, sizeof note);
        const size_t name = at + sizeof note;
        const size_t contents = (name + note.n_namesz + padding) & ~padding;
        if (contents + note.n_descsz > segment->p_filesz)
            return;
        if (note.n_type == NT_GNU_BUILD_ID && note.n_namesz == sizeof ELF_NOTE_GNU &&
            starts_with(start + name, ELF_NOTE_GNU)) {
            image->build_id = start + contents;
            image->build_id_bytes = note.n_descsz;
            return;
        }
        at = (contents + note.n_descsz + padding) & ~padding;
    }
}

static bool describe(uintptr_t address, struct unwind_image *image)
{
    struct module module;
    if (!module_find((const void *)address, &module))
        return false;
    *image = (struct unwind_image){
        .start = module.start,
        .end = module.end,
        .bias = module.bias,
        .path = module.path,
        .eh_frame_hdr = module.eh_frame_header,
    };
    find_segments(image);
    for (unsigned i = 0; i < image->segment_count && !image->build_id; i++)
        if (image->segments[i].p_type == PT_NOTE)
            find_build_id(image, &image->segments[i]);

    uint64_t identity = hash_mix(image->start, image->end);
    identity = hash_mix(identity, (uintptr_t)image->eh_frame_hdr);
    identity = hash_bytes(identity, (const char *)image->build_id, image->build_id_bytes);
    image->identity = hash_bytes(identity, image->path, length_of(image->path));
    return true;
}

void unwind_images_start(void)
{
    struct unwind_image *const program = &permanent[PROGRAM];
    describe(getauxval(AT_PHDR), program);
    program->is_program = true;
    /* If the kernel left gaps between the program's segments, the loader gave only the first. */
    for (unsigned i = 0; i < program->segment_count; i++) {
        const Elf64_Phdr *const segment = &program->segments[i];
        const uintptr_t end = program->bias + segment->p_vaddr + segment->p_memsz;
        if (segment->p_type == PT_LOAD && end > program->end)
            program->end = end;
    }
    describe((uintptr_t)permanent, &permanent[SHIM]);
    describe((uintptr_t)gnu_get_libc_version(), &permanent[LIBC]);
}

static const struct unwind_image *find_permanent(uintptr_t address)
{
    for (unsigned i = 0; i < PERMANENT_COUNT; i++)
        if (unwind_image_holds(&permanent[i], address))
            return &permanent[i];
    return NULL;
}

const struct unwind_image *unwind_image_find(uintptr_t address, struct unwind_image *scratch)
{
    const struct unwind_image *const image = find_permanent(address);
    if (image)
        return image;
    return describe(address, scratch) ? scratch : NULL;
}

uint64_t unwind_identity(uintptr_t address)
{
    struct unwind_image scratch;
    const struct unwind_image *const image = unwind_image_find(address, &scratch);
    return image ? image->identity : 0;
}

bool unwind_image_may_be_unloaded(uintptr_t address)
{
    return !find_permanent(address);
}
