/* Names as people write them: any case, any punctuation, perhaps with a unit behind. */
#pragma once

#include "meta/util/base.h"

/* Every `names` is a list of lower-case words with spaces between them. */
bool is_named(const char *text, const char *names);
/* Whether one of `names` is anywhere in `text`. */
bool mentions(const char *text, const char *names);

/* What follows the name in a heading, without brackets: "KB" of "Size (KB)" or "size_in_KB". */
struct suffix {
	char text[48];
	bool is_bracketed;
};

/*
 * Takes names off the front of `*names` up to one that `heading` starts with; false if there is
 * none. Whether the suffix makes sense is for the caller to say.
 */
__attribute__((nonnull)) bool next_suffix(const char *heading, const char **names,
					  struct suffix *suffix);

/* Passes over the longest of `words` that is next in `*text`, and the filler around it. */
bool take_word(const char **text, const char *words);
/* The same for B, K, KB, KiB, kilobytes and so on. Returns the bytes, or 0. */
uint64_t take_byte_unit(const char **text);

/* A list for a message, joined by commas and cut short where it is too long. */
struct listing {
	char text[768];
};
void listing_add(struct listing *listing, const char *format, ...) PRINTF_LIKE(2, 3);
