#include "tests/sweep/tree.h"

#include <errno.h>
#include <string.h>

#include "meta/util/checksum.h"
#include "tests/sweep/verdict.h"

/* A name's digest is its inode number. */
static int ask_name(struct fs *fs, const struct fact *fact, uint64_t *digest)
{
	struct attributes found;
	int result = fs_lookup(fs, fact->parent, fact->name, &found);
	if (result)
		return result;
	*digest = found.stat.st_ino;
	fs_forget(fs, found.stat.st_ino, 1);
	return 0;
}

static uint64_t nanoseconds(struct timespec time)
{
	return (uint64_t)time.tv_sec * SECOND + (uint64_t)time.tv_nsec;
}

static int ask_attributes(struct fs *fs, uint64_t ino, uint64_t *digest)
{
	struct attributes found;
	int result = fs_getattr(fs, ino, &found);
	if (result)
		return result;
	const struct stat *status = &found.stat;
	uint64_t fields[] = {status->st_mode,
			     status->st_nlink,
			     status->st_uid,
			     status->st_gid,
			     (uint64_t)status->st_size,
			     found.generation,
			     nanoseconds(status->st_atim),
			     nanoseconds(status->st_mtim),
			     nanoseconds(status->st_ctim)};
	*digest = checksum(fields, sizeof fields, 0);
	return 0;
}

static int ask_xattrs(struct fs *fs, uint64_t ino, uint64_t *digest)
{
	char names[PAGE_BYTES];
	uint8_t value[PAGE_BYTES];
	ssize_t listed = fs_listxattr(fs, ino, NULL, names, sizeof names);
	for (ssize_t at = 0; at < listed; at += (ssize_t)strlen(names + at) + 1) {
		const char *name = names + at;
		ssize_t length = fs_getxattr(fs, ino, name, value, sizeof value);
		if (length < 0)
			return (int)length;
		*digest += checksum(value, (size_t)length, checksum(name, strlen(name), 0));
	}
	return (int)MIN(listed, 0);
}

static bool digest_entry(void *context, const struct entry *entry, UNUSED uint64_t next)
{
	*(uint64_t *)context +=
		checksum(entry->name, strlen(entry->name), checksum_pair(entry->ino, entry->type));
	return true;
}

static int ask(struct fs *fs, const struct fact *fact, uint64_t *digest)
{
	char bytes[FRAME_BYTES];
	ssize_t length = 0;
	*digest = 0;
	switch (fact->topic) {
	case TOPIC_NAME:
		return ask_name(fs, fact, digest);
	case TOPIC_ATTRIBUTES:
		return ask_attributes(fs, fact->ino, digest);
	case TOPIC_XATTRS:
		return ask_xattrs(fs, fact->ino, digest);
	case TOPIC_LISTING:
		return fs_readdir(fs, fact->ino, 0, digest_entry, digest);
	case TOPIC_TARGET:
		length = fs_readlink(fs, fact->ino, bytes);
		length = length < 0 ? length : (ssize_t)strlen(bytes);
		break;
	case TOPIC_BYTES:
		length = fs_read_into(fs, fact->ino, fact->offset, bytes, sizeof bytes);
		break;
	}
	if (length < 0)
		return (int)length;
	*digest = checksum(bytes, (size_t)length, 0);
	return 0;
}

int fact_ask(struct fs *fs, const struct fact *fact, uint64_t *digest)
{
	int result = ask(fs, fact, digest);
	/* As the FUSE adapter replies. */
	return result == -EUCLEAN || result == -EBADMSG ? -EIO : result;
}

void fact_describe(const struct fact *fact, struct error *words)
{
	static const char *const topics[] = {"name",	"stat",	  "xattr list",
					     "listing", "target", "data"};
	error_format(words, "the %s of %s (inode %ju, offset %ju)", topics[fact->topic], fact->name,
		     (uintmax_t)fact->ino, (uintmax_t)fact->offset);
}

static void record(struct fs *fs, struct tree *tree, struct fact fact, enum topic topic)
{
	fact.topic = topic;
	REQUIRE(fact_ask(fs, &fact, &fact.digest) == 0);
	array_add(tree, fact);
}

struct walk {
	struct tree names; /* those met so far, in the order in which they are recorded */
	uint64_t directory;
};

static bool queue_entry(void *context, const struct entry *entry, UNUSED uint64_t next)
{
	struct walk *walk = context;
	struct fact fact = {.parent = walk->directory, .ino = entry->ino};
	REQUIRE(strlen(entry->name) < sizeof fact.name);
	memcpy(fact.name, entry->name, strlen(entry->name));
	if (entry->name[0] != '.')
		array_add(&walk->names, fact);
	return true;
}

struct tree tree_record(struct fs *fs)
{
	struct tree tree = {0};
	struct walk walk = {0};
	array_add(&walk.names, (struct fact){.ino = ROOT_INO, .name = "/"});
	for (size_t i = 0; i < walk.names.count; i++) {
		struct fact fact = walk.names.items[i];
		struct attributes found;
		REQUIRE(fs_getattr(fs, fact.ino, &found) == 0);
		if (fact.parent)
			record(fs, &tree, fact, TOPIC_NAME);
		record(fs, &tree, fact, TOPIC_ATTRIBUTES);
		record(fs, &tree, fact, TOPIC_XATTRS);
		if (S_ISLNK(found.stat.st_mode))
			record(fs, &tree, fact, TOPIC_TARGET);
		if (S_ISDIR(found.stat.st_mode)) {
			record(fs, &tree, fact, TOPIC_LISTING);
			walk.directory = fact.ino;
			REQUIRE(fs_readdir(fs, fact.ino, 0, queue_entry, &walk) == 0);
		}
		for (; S_ISREG(found.stat.st_mode) && fact.offset <= (uint64_t)found.stat.st_size;
		     fact.offset += FRAME_BYTES)
			record(fs, &tree, fact, TOPIC_BYTES);
	}
	array_free(&walk.names);
	return tree;
}
