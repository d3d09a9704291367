#include "fs/ops/xattr.h"

#include <stdlib.h>
#include <sys/xattr.h>

#include "fs/ops/acl.h"

struct key xattr_key(const struct fs *fs, uint64_t ino, const char *name)
{
	return (struct key){ino, KEY_XATTR, name_index(name, strlen(name), store_salt(fs->store))};
}

static bool has_prefix(const char *name, const char *prefix)
{
	return strncmp(name, prefix, strlen(prefix)) == 0;
}

static bool is_acl(const char *name)
{
	return strcmp(name, XATTR_ACCESS_ACL) == 0 || strcmp(name, XATTR_DEFAULT_ACL) == 0;
}

static int check_name(const char *name)
{
	static const char *const namespaces[] = {"user.", "trusted.", "security."};
	if (!name[0] || strlen(name) > NAME_BYTES)
		return -ERANGE;
	for (size_t i = 0; i < COUNT_OF(namespaces); i++)
		if (has_prefix(name, namespaces[i]))
			return strcmp(name, namespaces[i]) == 0 ? -EINVAL : 0;
	return is_acl(name) ? 0 : -EOPNOTSUPP;
}

struct value {
	const char *name;
	bool collides;
	uint8_t *bytes; /* to be freed */
	size_t length;
};

static int copy_value(void *context, UNUSED struct key key, const uint8_t *bytes, size_t length)
{
	struct value *value = context;
	struct xattr xattr;
	int result = xattr_decode(bytes, length, &xattr);
	if (result)
		return result;
	value->collides = strcmp(xattr.name, value->name) != 0;
	if (value->collides)
		return -ENOENT;
	if (is_acl(xattr.name) && !acl_is_valid(xattr.value, xattr.length))
		return -EUCLEAN;
	value->bytes = memcpy(must_realloc(NULL, xattr.length + 1), xattr.value, xattr.length);
	value->length = xattr.length;
	return 0;
}

/* -ENODATA if there is no such attribute. */
static int get_value(struct fs *fs, const struct node *node, const char *name, struct value *value)
{
	*value = (struct value){.name = name};
	if (!(node->inode.flags & INODE_XATTRS))
		return -ENODATA;
	int result = store_get(fs->store, xattr_key(fs, node->ino, name), copy_value, value);
	return result == -ENOENT ? -ENODATA : result;
}

static void put_value(struct transaction *txn, struct node *node, const char *name,
		      const uint8_t *value, size_t length, bool is_new)
{
	struct xattr xattr = {.value = value, .length = length};
	memcpy(xattr.name, name, strlen(name) + 1);
	size_t encoded = xattr_encoded_bytes(&xattr);
	uint8_t *bytes = must_realloc(NULL, encoded);
	xattr_encode(&xattr, bytes);
	record_put(&txn->record, xattr_key(txn->fs, node->ino, name), bytes, encoded, is_new);
	free(bytes);
	transaction_inode(txn, node)->flags |=
		INODE_XATTRS | (strcmp(name, XATTR_CAPABILITIES) == 0 ? INODE_CAPABILITIES : 0);
}

ssize_t fs_getxattr(struct fs *fs, uint64_t ino, const char *name, void *bytes, size_t capacity)
{
	struct node *node;
	struct value value;
	int result = check_name(name);
	if (!result)
		result = node_lock(fs, ino, LOCK_SHARED, &node);
	if (result)
		return result;
	result = get_value(fs, node, name, &value);
	node_unlock(fs, node);
	if (!result && capacity && value.length > capacity)
		result = -ERANGE;
	else if (!result && capacity)
		memcpy(bytes, value.bytes, value.length);
	free(value.bytes);
	return result ? result : (ssize_t)value.length;
}

struct name_list {
	const struct caller *caller; /* NULL once it has been asked */
	bool hides_trusted;
	char *names;
	size_t length, capacity;
};

static bool hides_trusted(struct name_list *list)
{
	if (list->caller)
		list->hides_trusted = !list->caller->has_sys_admin(list->caller);
	list->caller = NULL;
	return list->hides_trusted;
}

static int add_name(void *context, UNUSED struct key key, const uint8_t *value, size_t length)
{
	struct name_list *list = context;
	struct xattr xattr;
	int result = xattr_decode(value, length, &xattr);
	if (result || (has_prefix(xattr.name, "trusted.") && hides_trusted(list)))
		return result;
	size_t size = strlen(xattr.name) + 1;
	if (list->capacity && size > list->capacity - list->length)
		return -ERANGE;
	if (list->capacity)
		memcpy(list->names + list->length, xattr.name, size);
	list->length += size;
	return 0;
}

static int list_names(struct fs *fs, const struct node *node, struct name_list *list)
{
	if (!(node->inode.flags & INODE_XATTRS))
		return 0;
	return store_scan(fs->store, (struct key){node->ino, KEY_XATTR, 0},
			  (struct key){node->ino, KEY_XATTR, UINT64_MAX}, add_name, list);
}

ssize_t fs_listxattr(struct fs *fs, uint64_t ino, const struct caller *caller, char *names,
		     size_t capacity)
{
	struct name_list list = {.caller = caller, .capacity = capacity};
	struct node *node;
	list.names = names;
	int result = node_lock(fs, ino, LOCK_SHARED, &node);
	if (result)
		return result;
	result = list_names(fs, node, &list);
	node_unlock(fs, node);
	return result ? result : (ssize_t)list.length;
}

static int check_settable(struct fs *fs, const struct node *node, const struct xattr *xattr,
			  int flags, bool *exists)
{
	if (is_acl(xattr->name) && !acl_is_valid(xattr->value, xattr->length))
		return -EINVAL;
	if (strcmp(xattr->name, XATTR_DEFAULT_ACL) == 0 && !S_ISDIR(node->inode.mode))
		return -EACCES;
	struct value old;
	int result = get_value(fs, node, xattr->name, &old);
	free(old.bytes);
	*exists = result == 0;
	if (result != -ENODATA || flags & XATTR_REPLACE)
		return *exists && flags & XATTR_CREATE ? -EEXIST : result;

	struct name_list list = {.length = strlen(xattr->name) + 1};
	result = list_names(fs, node, &list);
	return old.collides || list.length > FS_MAX_XATTR_LIST_BYTES ? -ENOSPC : result;
}

static void take_mode_from_acl(struct inode *inode, const struct xattr *acl, struct caller *caller)
{
	inode->mode &= ~(uint32_t)ACCESSPERMS;
	inode->mode |= acl_permissions(acl->value, acl->length);
	if (inode->mode & S_ISGID && caller &&
	    !caller->may_keep_setgid(caller, inode->uid, inode->gid)) {
		inode->mode &= ~(uint32_t)S_ISGID;
		caller->dropped = true;
	}
}

static int set_locked(struct fs *fs, struct node *node, const struct xattr *xattr, int flags,
		      struct caller *caller)
{
	bool exists;
	int result = check_settable(fs, node, xattr, flags, &exists);
	if (result)
		return result;
	struct transaction txn;
	transaction_begin(&txn, fs, CLAIM_RECORDS);
	struct inode *inode = transaction_changed(&txn, node);
	bool is_access_acl = strcmp(xattr->name, XATTR_ACCESS_ACL) == 0;
	if (is_access_acl)
		take_mode_from_acl(inode, xattr, caller);
	if (!is_access_acl || !acl_is_minimal(xattr->value, xattr->length))
		put_value(&txn, node, xattr->name, xattr->value, xattr->length, !exists);
	else if (exists)
		record_delete(&txn.record, xattr_key(fs, node->ino, xattr->name));
	return transaction_end(&txn, 0);
}

int fs_setxattr(struct fs *fs, uint64_t ino, const struct xattr *xattr, int flags,
		struct caller *caller)
{
	struct node *node;
	int result = xattr->length > FS_MAX_XATTR_BYTES ? -E2BIG : check_name(xattr->name);
	if (!result)
		result = node_lock(fs, ino, LOCK_EXCLUSIVE, &node);
	if (result)
		return result;
	result = set_locked(fs, node, xattr, flags, caller);
	node_unlock(fs, node);
	return result;
}

static int remove_locked(struct fs *fs, struct node *node, const char *name)
{
	struct value old;
	int result = get_value(fs, node, name, &old);
	free(old.bytes);
	if (result)
		return result == -ENODATA && is_acl(name) ? 0 : result;
	struct transaction txn;
	transaction_begin(&txn, fs, CLAIM_NOTHING);
	struct inode *inode = transaction_changed(&txn, node);
	if (strcmp(name, XATTR_CAPABILITIES) == 0)
		inode->flags &= ~(uint32_t)INODE_CAPABILITIES;
	record_delete(&txn.record, xattr_key(fs, node->ino, name));
	return transaction_end(&txn, 0);
}

int fs_removexattr(struct fs *fs, uint64_t ino, const char *name)
{
	struct node *node;
	int result = check_name(name);
	if (!result)
		result = node_lock(fs, ino, LOCK_EXCLUSIVE, &node);
	if (result)
		return result;
	result = remove_locked(fs, node, name);
	node_unlock(fs, node);
	return result;
}

int transaction_chmod_acl(struct transaction *txn, struct node *node)
{
	struct value acl;
	int result = get_value(txn->fs, node, XATTR_ACCESS_ACL, &acl);
	if (result)
		return result == -ENODATA ? 0 : result;
	acl_set_permissions(acl.bytes, acl.length, transaction_inode(txn, node)->mode);
	put_value(txn, node, XATTR_ACCESS_ACL, acl.bytes, acl.length, false);
	free(acl.bytes);
	return 0;
}

int transaction_inherit_acl(struct transaction *txn, const struct node *parent, struct node *child,
			    uint32_t umask)
{
	struct inode *inode = transaction_inode(txn, child);
	struct value acl;
	int result = get_value(txn->fs, parent, XATTR_DEFAULT_ACL, &acl);
	if (result) {
		inode->mode &= ~(umask & ACCESSPERMS);
		return result == -ENODATA ? 0 : result;
	}
	if (S_ISDIR(inode->mode))
		put_value(txn, child, XATTR_DEFAULT_ACL, acl.bytes, acl.length, true);
	inode->mode &= acl_permissions(acl.bytes, acl.length) | ~(uint32_t)ACCESSPERMS;
	acl_set_permissions(acl.bytes, acl.length, inode->mode);
	if (!acl_is_minimal(acl.bytes, acl.length))
		put_value(txn, child, XATTR_ACCESS_ACL, acl.bytes, acl.length, true);
	free(acl.bytes);
	return 0;
}
