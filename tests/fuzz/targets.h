/* Each target takes any bytes, and asserts what must hold of those that it accepts. */
#pragma once

#include "meta/util/bytes.h"

#define FUZZ_TARGETS(X) \
	X(key) \
	X(inode) \
	X(entry) \
	X(xattr) \
	X(usage) \
	X(state) \
	X(chunk) \
	X(acl) \
	X(label) \
	X(manifest) \
	X(superblock) X(segment_header) X(frame) X(effects) X(log) X(page_map) X(options) X(size)

#define DECLARE_TARGET(name) void fuzz_##name(const uint8_t *bytes, size_t length);
FUZZ_TARGETS(DECLARE_TARGET)
#undef DECLARE_TARGET
