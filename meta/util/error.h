/* Lower layers do not print. Where an errno says too little, they fill in one of these. */
#pragma once

#include "meta/util/base.h"

struct error {
	char text[1024]; /* the cause and, where there is one, the cure */
};

void error_format(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
/* The same, followed by ": " and the text of the negative errno `code`. */
void error_format_errno(struct error *error, int code, const char *format, ...) PRINTF_LIKE(3, 4);

/* Both evaluate to `code`, a negative errno. Macros, so that analysers can see that. */
#define error_set(error, code, ...) (error_format(error, __VA_ARGS__), (code))
#define error_errno(error, code, ...) \
	({ \
		int error_code_ = (code); \
		error_format_errno(error, error_code_, __VA_ARGS__); \
		error_code_; \
	})
