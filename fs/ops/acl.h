/* POSIX ACLs, in the form that the kernel gives their extended attributes. */
#pragma once

#include "meta/util/base.h"

#define XATTR_ACCESS_ACL "system.posix_acl_access"
#define XATTR_DEFAULT_ACL "system.posix_acl_default"

/* The others take only what this accepts. */
bool acl_is_valid(const uint8_t *acl, size_t length);
/* Whether it says no more than a mode can. */
bool acl_is_minimal(const uint8_t *acl, size_t length);
/* The nine permission bits that it stands for, and back. */
uint32_t acl_permissions(const uint8_t *acl, size_t length);
void acl_set_permissions(uint8_t *acl, size_t length, uint32_t mode);
