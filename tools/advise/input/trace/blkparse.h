/* The default output of blkparse. */
#pragma once

#include "tools/advise/input/trace/requests.h"

bool starts_blkparse(const char *line);
/* From that line on. Errors exit. */
void read_blkparse(struct lines *lines, struct sink *sink);
