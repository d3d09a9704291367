/* Fills a filesystem with files of every kind. */
#pragma once

#include "fs/ops/fs.h"

enum { LOGGED_OPERATIONS = 8 };

/* Adds a directory of files, and changes those of the round before. Rounds start at 0. */
void workload_round(struct fs *fs, unsigned round);
/* Each is one log record. */
void workload_logged_operation(struct fs *fs, unsigned index);
