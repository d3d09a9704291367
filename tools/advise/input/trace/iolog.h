/* What fio's write_iolog records, in versions 2 and 3. */
#pragma once

#include "tools/advise/input/trace/requests.h"

bool starts_iolog(const char *line);
/* From that line on. Errors exit. */
void read_iolog(struct lines *lines, struct sink *sink);
