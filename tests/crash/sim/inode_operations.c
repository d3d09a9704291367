#include <fcntl.h>

#include "tests/crash/sim/harness.h"
#include "tests/crash/sim/operations.h"

/* Three chunks, so that a hole can cover a whole one. */
enum { LARGEST_FILE = 3 * CHUNK_BYTES };

struct blob random_blob(struct dice *dice, size_t length)
{
	uint8_t *bytes = pool_alloc(length);
	roll_bytes(dice, bytes, length, !one_in(dice, 3));
	return (struct blob){bytes, length};
}

/* Below `limit`, and often on or beside a boundary that the format cares about. */
static size_t random_offset(struct dice *dice, size_t limit)
{
	static const size_t units[] = {1,	   1,		INLINE_BYTES, PAGE_BYTES,
				       PAGE_BYTES, FRAME_BYTES, CHUNK_BYTES};
	size_t offset = roll(dice, limit);
	offset = align_down(offset, units[roll(dice, COUNT_OF(units))]);
	if (offset && one_in(dice, 6))
		offset = offset + 1 - roll(dice, 3);
	return MIN(offset, limit - 1);
}

static size_t random_position(struct dice *dice, const struct node *file)
{
	size_t size = file->data.length;
	size_t position = one_in(dice, 10)  ? random_offset(dice, LARGEST_FILE)
			  : one_in(dice, 3) ? size
					    : random_offset(dice, size + 1);
	return MIN(position, LARGEST_FILE - 1);
}

static size_t random_length(struct dice *dice, size_t most)
{
	size_t length = one_in(dice, 3) ? 0 : random_offset(dice, most + 1);
	return length ? length : 1 + roll(dice, MIN(most, 700));
}

/* Gives the file bytes of its own to change, since older trees share the present ones. */
static uint8_t *resize(struct node *file, size_t size)
{
	uint8_t *bytes = pool_alloc(size);
	size_t kept = MIN(size, file->data.length);
	if (kept)
		memcpy(bytes, file->data.bytes, kept);
	memset(bytes + kept, 0, size - kept);
	touch(file)->data = (struct blob){bytes, size};
	return bytes;
}

static void overwrite(struct node *file, size_t offset, struct blob data)
{
	memcpy(resize(file, MAX(file->data.length, offset + data.length)) + offset, data.bytes,
	       data.length);
}

int do_write(struct actor *actor)
{
	struct node *file = pick_node(actor, S_IFREG);
	if (!file)
		return NOT_APPLICABLE;
	size_t offset = random_position(actor->dice, file);
	size_t most = MIN(fs_max_write(actor->fs), LARGEST_FILE - offset);
	struct blob data = random_blob(actor->dice, random_length(actor->dice, most));
	overwrite(file, offset, data);
	return fs_write(
		actor->fs, file->ino,
		&(struct writing){.offset = offset, .bytes = data.bytes, .length = data.length});
}

int do_truncate(struct actor *actor)
{
	struct node *file = pick_node(actor, S_IFREG);
	if (!file)
		return NOT_APPLICABLE;
	struct changing change = {.fields = CHANGE_SIZE,
				  .size = random_position(actor->dice, file)};
	if (change.size == file->data.length)
		return NOT_APPLICABLE;
	resize(file, change.size);
	struct attributes changed;
	return fs_setattr(actor->fs, file->ino, &change, NULL, &changed);
}

int do_fallocate(struct actor *actor)
{
	static const int modes[] = {0, FALLOC_FL_ZERO_RANGE,
				    FALLOC_FL_ZERO_RANGE | FALLOC_FL_KEEP_SIZE,
				    FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE};
	struct node *file = pick_node(actor, S_IFREG);
	if (!file)
		return NOT_APPLICABLE;
	int mode = modes[roll(actor->dice, COUNT_OF(modes))];
	size_t offset = random_position(actor->dice, file);
	size_t most = mode & FALLOC_FL_KEEP_SIZE ? LARGEST_FILE : 2 * FRAME_BYTES;
	size_t end = offset + random_length(actor->dice, MIN(most, LARGEST_FILE - offset));
	size_t size = mode & FALLOC_FL_KEEP_SIZE ? file->data.length : MAX(file->data.length, end);
	if (offset >= size || (mode == 0 && size == file->data.length))
		return NOT_APPLICABLE;
	uint8_t *bytes = resize(file, size);
	if (mode)
		memset(bytes + offset, 0, MIN(end, size) - offset);
	return fs_fallocate(
		actor->fs, file->ino,
		&(struct allocating){.mode = mode, .offset = offset, .length = end - offset});
}

int do_setattr(struct actor *actor)
{
	struct node *node = touch(pick_node(actor, 0));
	struct changing change = {.fields = CHANGE_ATIME | CHANGE_MTIME};
	change.atime = change.mtime = timespec_from_ns(roll_bits(actor->dice) / 4);
	if (!S_ISLNK(node->mode) && one_in(actor->dice, 2)) {
		change.fields = CHANGE_MODE;
		change.mode = node->mode = (node->mode & S_IFMT) | roll(actor->dice, 0777);
	} else if (one_in(actor->dice, 2)) {
		change.fields = CHANGE_UID | CHANGE_GID;
		change.uid = node->uid = roll(actor->dice, 1000);
		change.gid = node->gid = roll(actor->dice, 1000);
	}
	struct attributes changed;
	return fs_setattr(actor->fs, node->ino, &change, NULL, &changed);
}

int do_xattr(struct actor *actor)
{
	struct node *node = pick_node(actor, one_in(actor->dice, 3) ? S_IFDIR : S_IFREG);
	if (!node)
		return NOT_APPLICABLE;
	unsigned name = roll(actor->dice, XATTRS);
	struct blob *value = &touch(node)->xattrs[name];
	if (value->bytes && one_in(actor->dice, 2)) {
		*value = (struct blob){0};
		return fs_removexattr(actor->fs, node->ino, xattr_name(name));
	}
	size_t length = random_length(actor->dice, 2 * (size_t)PAGE_BYTES) - 1;
	*value = random_blob(actor->dice, length);
	struct xattr xattr = {.value = value->bytes, .length = length};
	snprintf(xattr.name, sizeof xattr.name, "%s", xattr_name(name));
	return fs_setxattr(actor->fs, node->ino, &xattr, 0, NULL);
}
