/* Turns SIGBUS from a mapping into an error: a page may be poisoned, cut off, or without a block.
 */
#pragma once

#include "meta/util/base.h"

/* Before a mapping is first touched. A SIGBUS outside the next function ends the process as ever.
 */
void bus_guard_install(void);
/* -EIO if `touch` faulted. It must take no lock and allocate nothing. */
MUST_CHECK int bus_guard_run(void (*touch)(void *context), void *context);
