/* Empty files in a directory, which keep inodes from others as a ballast keeps blocks. */
#pragma once

enum { SPARE_INODES = 16 };

/* Makes or removes them until there are `wanted`, given `count`. Returns how many there are. */
unsigned spare_inodes_set(const char *directory, unsigned count, unsigned wanted);
/* How many an earlier mount left. */
unsigned spare_inodes_count(const char *directory);
