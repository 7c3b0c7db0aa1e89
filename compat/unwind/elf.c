#include "compat/unwind/elf.h"

#include "compat/unwind/probe.h"

#include <elf.h>

enum {
    LONGEST_BUILD_ID = 1024
};

/* Not memcmp: sanitizers interpose it. */
static uint32_t word_at(const void *bytes)
{
    uint32_t word;
    __builtin_memcpy(&word, bytes, sizeof word);
    return word;
}

static void add_segment(struct unwind_image *image, const Elf64_Phdr *segment)
{
    const uintptr_t start = image->bias + segment->p_vaddr;
    if ((segment->p_flags & PF_R) && image->segment_count < UNWIND_MOST_SEGMENTS)
        image->segments[image->segment_count++] = (struct unwind_segment){start, segment->p_filesz};
    /* If the kernel left gaps between the program's segments, the loader gave only the first. */
    if (image->is_program && start + segment->p_memsz > image->end)
        image->end = start + segment->p_memsz;
}

static void take_build_id(struct unwind_image *image, uintptr_t at, uint32_t bytes)
{
    image->build_id = (const uint8_t *)at;
    image->build_id_bytes = bytes;
    if (bytes >= sizeof image->witness && at % sizeof image->witness == 0) {
        image->witness_at = at;
        image->witness = word_at(image->build_id);
    }
}

static void find_build_id(struct unwind_image *image, const Elf64_Phdr *segment)
{
    const uintptr_t start = image->bias + segment->p_vaddr;
    const size_t bytes = segment->p_filesz;
    if (unwind_image_readable(image, start) < bytes || !probe_is_readable(start, bytes))
        return;
    const size_t padding = segment->p_align == 8 ? 7 : 3;
    for (size_t at = 0; at + sizeof(Elf64_Nhdr) <= bytes;) {
        Elf64_Nhdr note;
        __builtin_memcpy(&note, (const void *)(start + at), sizeof note);
        const size_t name = at + sizeof note;
        const size_t contents = (name + note.n_namesz + padding) & ~padding;
        if (contents + note.n_descsz > bytes)
            return;
        if (note.n_type == NT_GNU_BUILD_ID && note.n_namesz == sizeof ELF_NOTE_GNU &&
            word_at((const void *)(start + name)) == word_at(ELF_NOTE_GNU) &&
            note.n_descsz <= LONGEST_BUILD_ID) {
            take_build_id(image, start + contents, note.n_descsz);
            return;
        }
        at = (contents + note.n_descsz + padding) & ~padding;
    }
}

void unwind_read_elf(struct unwind_image *image)
{
    const Elf64_Ehdr *const header = (const Elf64_Ehdr *)image->start;
    if (!probe_is_readable(image->start, SMALLEST_PAGE) || word_at(header) != word_at(ELFMAG))
        return;
    const size_t offset = header->e_phoff;
    const size_t count = header->e_phnum;
    if (offset >= SMALLEST_PAGE || offset % _Alignof(Elf64_Phdr) != 0 ||
        offset + count * sizeof(Elf64_Phdr) > SMALLEST_PAGE)
        return;
    const Elf64_Phdr *const segments = (const Elf64_Phdr *)(image->start + offset);
    for (size_t i = 0; i < count; i++)
        if (segments[i].p_type == PT_LOAD)
            add_segment(image, &segments[i]);
    for (size_t i = 0; i < count && !image->build_id; i++)
        if (segments[i].p_type == PT_NOTE)
            find_build_id(image, &segments[i]);
}
