/* How each kind of page writes a list of terms. All text comes in plain. */
#pragma once

#include <stdio.h>

struct term {
	const char *name, *alias;	   /* alias may be NULL */
	const char *separator, *arguments; /* what follows the name */
	const char *initial;		   /* the default; NULL in a list that has none */
	const char *meaning;
};

struct markup {
	const char *extension;
	const char *mark_open, *mark_close; /* of a comment */
	/* `kind` says what the terms are; `first` is the one that follows. */
	void (*begin_list)(FILE *page, const char *kind, const struct term *first);
	void (*put_term)(FILE *page, const struct term *term);
};

/* By the file's extension; NULL for an unknown one. */
const struct markup *markup_of(const char *path);
