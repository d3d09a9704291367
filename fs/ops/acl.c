#include "fs/ops/acl.h"

#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>

#include "meta/util/bytes.h"

enum {
	HEADER_BYTES = sizeof(struct posix_acl_xattr_header),
	ENTRY_BYTES = sizeof(struct posix_acl_xattr_entry),
	PERMISSIONS_AT = offsetof(struct posix_acl_xattr_entry, e_perm),
};

/* Where the permissions of the first entry with a tag are; 0 if there is none. */
static size_t find(const uint8_t *acl, size_t length, uint16_t tag)
{
	for (size_t at = HEADER_BYTES; at < length; at += ENTRY_BYTES)
		if (load_le(acl + at, 2) == tag)
			return at + PERMISSIONS_AT;
	return 0;
}

bool acl_is_valid(const uint8_t *acl, size_t length)
{
	for (size_t at = HEADER_BYTES; at + ENTRY_BYTES <= length; at += ENTRY_BYTES)
		if (load_le(acl + at + PERMISSIONS_AT, 2) > (ACL_READ | ACL_WRITE | ACL_EXECUTE))
			return false;
	return length >= HEADER_BYTES && (length - HEADER_BYTES) % ENTRY_BYTES == 0 &&
	       load_le(acl, HEADER_BYTES) == POSIX_ACL_XATTR_VERSION &&
	       find(acl, length, ACL_USER_OBJ) && find(acl, length, ACL_GROUP_OBJ) &&
	       find(acl, length, ACL_OTHER);
}

bool acl_is_minimal(const uint8_t *acl, size_t length)
{
	return !find(acl, length, ACL_MASK) && !find(acl, length, ACL_USER) &&
	       !find(acl, length, ACL_GROUP);
}

/* `who` counts from the low bits of a mode: others, group, owner. */
static size_t find_class(const uint8_t *acl, size_t length, unsigned who)
{
	static const uint16_t tags[] = {ACL_OTHER, ACL_MASK, ACL_USER_OBJ};
	size_t at = find(acl, length, tags[who]);
	return at ? at : find(acl, length, ACL_GROUP_OBJ);
}

uint32_t acl_permissions(const uint8_t *acl, size_t length)
{
	uint32_t mode = 0;
	for (unsigned who = 0; who < 3; who++)
		mode |= (acl[find_class(acl, length, who)] & 7U) << 3 * who;
	return mode;
}

void acl_set_permissions(uint8_t *acl, size_t length, uint32_t mode)
{
	for (unsigned who = 0; who < 3; who++)
		store_le(acl + find_class(acl, length, who), mode >> 3 * who & 7, 2);
}
