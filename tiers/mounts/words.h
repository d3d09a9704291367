/* The options that mount(8) knows for every filesystem. */
#pragma once

#include <stdbool.h>

/* False unless `name` stands for flags of mount(2). `clears` says that it turns them off. */
bool mount_word_flags(const char *name, unsigned long *flags, bool *clears);
/* Whether it only tells mount(8) or systemd who may mount, and when. */
bool mount_word_is_for_others(const char *name);
