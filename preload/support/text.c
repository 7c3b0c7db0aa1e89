#include "preload/support/text.h"

#include <stdbool.h>

static const char hex_digits[] = "0123456789abcdef";

struct text text_in(char *buffer, size_t capacity)
{
    buffer[0] = '\0';
    return (struct text){buffer, capacity, 0};
}

static void add_byte(struct text *text, char byte)
{
    if (text->length + 1 >= text->capacity)
        return;
    text->bytes[text->length++] = byte;
    text->bytes[text->length] = '\0';
}

void text_add(struct text *text, const char *words)
{
    for (; *words != '\0'; words++)
        add_byte(text, *words);
}

static void add_escaped_byte(struct text *text, unsigned char byte, bool spaces_too)
{
    if (byte >= (spaces_too ? '!' : ' ') && byte <= '~' && byte != '\\') {
        add_byte(text, (char)byte);
        return;
    }
    text_add(text, "\\x");
    add_byte(text, hex_digits[byte >> 4]);
    add_byte(text, hex_digits[byte & 15]);
}

void text_add_escaped(struct text *text, const char *words, size_t length)
{
    for (size_t i = 0; i < length && words[i] != '\0'; i++)
        add_escaped_byte(text, (unsigned char)words[i], false);
}

void text_add_field(struct text *text, const char *words)
{
    for (; *words != '\0'; words++)
        add_escaped_byte(text, (unsigned char)*words, true);
}

static void add_in_base(struct text *text, uint64_t number, unsigned base, unsigned digits)
{
    char reversed[20];
    unsigned count = 0;
    do {
        reversed[count++] = hex_digits[number % base];
        number /= base;
    } while (count < sizeof reversed && (number != 0 || count < digits));
    while (count > 0)
        add_byte(text, reversed[--count]);
}

void text_add_number(struct text *text, uint64_t number, unsigned digits)
{
    add_in_base(text, number, 10, digits);
}

void text_add_bare_hex(struct text *text, uint64_t number)
{
    add_in_base(text, number, 16, 1);
}

void text_add_hex(struct text *text, uint64_t number)
{
    text_add(text, "0x");
    text_add_bare_hex(text, number);
}

void text_add_duration(struct text *text, uint64_t ns)
{
    text_add_number(text, ns / 1000000, 1);
    add_byte(text, '.');
    text_add_number(text, ns / 1000 % 1000, 3);
    text_add(text, "ms");
}

void text_pad(struct text *text, size_t column)
{
    do
        add_byte(text, ' ');
    while (text->length < column && text->length + 1 < text->capacity);
}

void text_end_line(struct text *text)
{
    if (text->length + 1 >= text->capacity)
        text->length--;
    add_byte(text, '\n');
}
