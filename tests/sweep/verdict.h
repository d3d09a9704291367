/* Ends a case that has failed, and says how to run it again. */
#pragma once

#include <setjmp.h>

#include "meta/util/base.h"

/* Until the next call, a failure jumps to `escape`; a crash or a hang prints the same words. */
void verdict_begin(const char *description, const char *replay, jmp_buf *escape);
/* Names what the case is doing. */
void verdict_step(const char *step);
/* Outside a case it exits. */
_Noreturn void verdict_fail(const char *format, ...) PRINTF_LIKE(1, 2);

/* For what the sweep itself needs in order to work. */
#define REQUIRE(condition) \
	((condition) ? (void)0 : verdict_fail("%s:%d: not so: %s", __FILE__, __LINE__, #condition))
