#include "tests/crash/sim/tree.h"

#include <errno.h>
#include <string.h>

#include "tests/crash/sim/harness.h"

const char *entry_name(unsigned index)
{
	static char longest[NAME_BYTES + 1];
	static const char *const names[NAMES] = {"a", "b", "with space", "\xff\n", longest};
	if (!longest[0])
		memset(longest, 'n', NAME_BYTES);
	return names[index];
}

const char *xattr_name(unsigned index)
{
	static const char *const names[XATTRS] = {"user.a", "user.b", "trusted.c"};
	return names[index];
}

static void must_read(ssize_t result, const char *what, uint64_t ino)
{
	if (result < 0)
		die("cannot read the %s of inode %ju: %s", what, (uintmax_t)ino,
		    strerror((int)-result));
}

static struct stat learn(struct node *node, struct fs *fs)
{
	struct attributes attributes;
	must_read(fs_getattr(fs, node->ino, &attributes), "attributes", node->ino);
	node->generation = attributes.generation;
	node->times[0] = attributes.stat.st_atim;
	node->times[1] = attributes.stat.st_mtim;
	node->times[2] = attributes.stat.st_ctim;
	node->times_known = true;
	return attributes.stat;
}

static uint64_t number_of(struct fs *fs, uint64_t parent, const char *name)
{
	struct attributes found;
	must_read(fs_lookup(fs, parent, name, &found), "entry", parent);
	fs_forget(fs, found.stat.st_ino, 1);
	return found.stat.st_ino;
}

void tree_learn(struct tree *tree, struct fs *fs)
{
	for (struct node *node = tree->nodes; node < tree->nodes + NODES; node++)
		for (unsigned name = 0; name < NAMES; name++)
			if (node->children[name] && !tree->nodes[node->children[name]].ino)
				tree->nodes[node->children[name]].ino =
					number_of(fs, node->ino, entry_name(name));
	for (struct node *node = tree->nodes; node < tree->nodes + NODES; node++)
		if (node->mode && !node->times_known)
			learn(node, fs);
}

static struct blob read_file(struct fs *fs, uint64_t ino, size_t size)
{
	uint8_t *bytes = pool_alloc(size + 1);
	struct reply reply = {.buffer = bytes};
	must_read(fs_read(fs, ino, 0, size + 1, &reply), "data", ino);
	size_t length = reply.length;
	if (length != size)
		die("inode %ju has size %zu and %zu bytes", (uintmax_t)ino, size, length);
	return (struct blob){bytes, size};
}

static void read_xattrs(struct node *node, struct fs *fs)
{
	ssize_t listed = fs_listxattr(fs, node->ino, NULL, NULL, 0);
	must_read(listed, "attribute names", node->ino);
	for (unsigned i = 0; i < XATTRS; i++) {
		static uint8_t value[FS_MAX_XATTR_BYTES];
		ssize_t length = fs_getxattr(fs, node->ino, xattr_name(i), value, sizeof value);
		if (length == -ENODATA)
			continue;
		must_read(length, xattr_name(i), node->ino);
		node->xattrs[i] = (struct blob){pool_copy(value, (size_t)length), (size_t)length};
		listed -= (ssize_t)strlen(xattr_name(i)) + 1;
	}
	if (listed)
		die("inode %ju lists other attributes than it has", (uintmax_t)node->ino);
}

static void read_node(struct node *node, struct fs *fs)
{
	struct stat status = learn(node, fs);
	node->mode = status.st_mode;
	node->uid = status.st_uid;
	node->gid = status.st_gid;
	node->links = (uint32_t)status.st_nlink;
	node->device = status.st_rdev;
	if (S_ISREG(node->mode)) {
		node->data = read_file(fs, node->ino, (size_t)status.st_size);
	} else if (S_ISLNK(node->mode)) {
		char target[FS_MAX_SYMLINK_BYTES + 1];
		must_read(fs_readlink(fs, node->ino, target), "target", node->ino);
		node->data = (struct blob){pool_copy(target, strlen(target)), strlen(target)};
	}
	read_xattrs(node, fs);
}

struct listing {
	struct fs *fs;
	struct tree *tree;
	unsigned directory, used;
	uint64_t parents[NODES];
};

static bool note_entry(void *context, const struct entry *entry, UNUSED uint64_t next)
{
	struct listing *listing = context;
	struct node *nodes = listing->tree->nodes;
	struct node *directory = &nodes[listing->directory];
	if (strcmp(entry->name, "..") == 0 && entry->ino != listing->parents[listing->directory])
		die("directory %ju has the wrong parent", (uintmax_t)directory->ino);
	if (entry->name[0] == '.')
		return true;

	unsigned name = 0;
	while (name < NAMES && strcmp(entry->name, entry_name(name)) != 0)
		name++;
	unsigned child = ROOT_NODE;
	while (child < listing->used && nodes[child].ino != entry->ino)
		child++;
	if (name == NAMES || directory->children[name] || child == NODES)
		die("directory %ju lists an entry too many", (uintmax_t)directory->ino);
	directory->children[name] = (uint8_t)child;
	listing->used = MAX(listing->used, child + 1);
	listing->parents[child] = directory->ino;
	nodes[child].ino = entry->ino;
	if (number_of(listing->fs, directory->ino, entry->name) != entry->ino ||
	    (learn(&nodes[child], listing->fs).st_mode & S_IFMT) != entry->type)
		die("listing and lookup disagree on inode %ju", (uintmax_t)entry->ino);
	return true;
}

struct tree *tree_observe(struct fs *fs)
{
	struct tree *tree = memset(pool_alloc(sizeof *tree), 0, sizeof *tree);
	struct listing listing = {fs, tree, ROOT_NODE, ROOT_NODE + 1, {[ROOT_NODE] = ROOT_INO}};
	tree->nodes[ROOT_NODE].ino = ROOT_INO;
	for (; listing.directory < listing.used; listing.directory++) {
		struct node *node = &tree->nodes[listing.directory];
		read_node(node, fs);
		if (S_ISDIR(node->mode))
			must_read(fs_readdir(fs, node->ino, 0, note_entry, &listing), "entries",
				  node->ino);
	}
	return tree;
}

static bool same_bytes(struct blob a, struct blob b)
{
	return a.length == b.length && (!a.length || memcmp(a.bytes, b.bytes, a.length) == 0);
}

static const char *node_difference(const struct node *expected, const struct node *found)
{
	if (expected->mode != found->mode || expected->device != found->device)
		return "mode";
	if (expected->ino &&
	    (expected->ino != found->ino || expected->generation != found->generation))
		return "number";
	if (expected->uid != found->uid || expected->gid != found->gid)
		return "owner";
	if (expected->links != found->links)
		return "link count";
	if (expected->data.length != found->data.length)
		return "size";
	for (unsigned i = 0; i < NAMES; i++)
		if (!expected->children[i] != !found->children[i])
			return "entries";
	for (unsigned i = 0; i < XATTRS; i++)
		if (!expected->xattrs[i].bytes != !found->xattrs[i].bytes ||
		    !same_bytes(expected->xattrs[i], found->xattrs[i]))
			return "extended attributes";
	if (expected->times_known &&
	    memcmp(expected->times, found->times, sizeof found->times) != 0)
		return "times";
	return same_bytes(expected->data, found->data) ? NULL : "data";
}

/* Observed nodes are numbered parents first, so one pass pairs them all. */
const char *tree_difference(const struct tree *expected, const struct tree *found)
{
	static char text[64];
	uint8_t twins[NODES] = {[ROOT_NODE] = ROOT_NODE};
	for (unsigned i = ROOT_NODE; i < NODES && found->nodes[i].mode; i++) {
		const struct node *node = &found->nodes[i];
		const struct node *twin = &expected->nodes[twins[i]];
		const char *difference = node_difference(twin, node);
		for (unsigned name = 0; name < NAMES && !difference; name++) {
			uint8_t *paired = &twins[node->children[name]];
			if (*paired && *paired != twin->children[name])
				difference = "entries";
			*paired = twin->children[name];
		}
		if (difference) {
			snprintf(text, sizeof text, "the %s of inode %ju", difference,
				 (uintmax_t)node->ino);
			return text;
		}
	}
	return NULL;
}

void tree_verify_unnamed(const struct tree *tree, struct fs *fs)
{
	for (const struct node *node = tree->nodes; node < tree->nodes + NODES; node++) {
		if (!node->mode || node->links)
			continue;
		struct node found = {.ino = node->ino};
		read_node(&found, fs);
		const char *difference = node_difference(node, &found);
		if (difference)
			die("the %s of unnamed inode %ju is wrong", difference,
			    (uintmax_t)node->ino);
	}
}

unsigned tree_node_count(const struct tree *tree)
{
	unsigned count = 0;
	for (unsigned i = 0; i < NODES; i++)
		count += tree->nodes[i].mode != 0;
	return count;
}
