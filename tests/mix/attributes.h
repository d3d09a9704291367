#pragma once

#include <time.h>

/* No file that is changed later gets an earlier time than this. */
struct timespec file_clock(void);
void expect_modified_since(const char *file, struct timespec moment);
/* Only while nothing is in flight: what the kernel remembers is what the filesystem would say. */
void expect_fresh_attributes(const char *file);
