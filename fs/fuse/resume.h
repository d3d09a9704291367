/* Takes a mount over from a daemon that has gone. */
#pragma once

#include "fs/fuse/adapter.h"

/*
 * Before any worker starts and before anything is written: recalls the open handles, and finishes
 * the requests that were in hand. It can itself be killed at any point, and run again.
 */
MUST_CHECK int resume(struct adapter *adapter, struct error *error);
/* Once workers serve: mends what the kernel may have wrong. Waits for page locks. */
void resume_repair(struct adapter *adapter);
