/* Both end the process with status 1 if a worker finds a fault or hangs. */
#pragma once

#include <stdint.h>

/* Returns the number of operations. */
uint64_t run_workloads(const char *directory);
void check_recovery(const char *directory);
