#include "meta/format.h"

#include <errno.h>

#include "meta/util/bytes.h"
#include "meta/util/checksum.h"

static const uint8_t STATE_MAGIC[8] = "nvtSTATE";

enum state_flag {
	STATE_CLEAN = 1 << 0,
	STATE_DROPPED_EARLY = 1 << 1,
	STATE_NEEDS_REPAIR = 1 << 2,
	STATE_HISTORY_IS_DAMAGED = 1 << 3,
	STATE_FLAGS = (1 << 4) - 1,
};

/* Big-endian, unlike every other field, so that RocksDB's byte order is the numeric order. */
void key_encode(struct key key, uint8_t bytes[KEY_BYTES])
{
	store_le(bytes, __builtin_bswap64(key.ino), 8);
	bytes[8] = (uint8_t)key.kind;
	store_le(bytes + 9, __builtin_bswap64(key.index), 8);
}

int key_decode_bound(const uint8_t *bytes, size_t length, struct key *key)
{
	if (length != KEY_BYTES)
		return -EUCLEAN;
	*key = (struct key){__builtin_bswap64(load_le(bytes, 8)), (enum key_kind)bytes[8],
			    __builtin_bswap64(load_le(bytes + 9, 8))};
	if (key->ino == STORE_INO)
		return key->kind >= KEY_STATE && key->kind <= KEY_DICTIONARY ? 0 : -EUCLEAN;
	return key->kind >= KEY_INODE && key->kind <= KEY_RESERVATION ? 0 : -EUCLEAN;
}

int key_decode(const uint8_t *bytes, size_t length, struct key *key)
{
	int result = key_decode_bound(bytes, length, key);
	/* A walk could not step past it. */
	return !result && key->index == UINT64_MAX ? -EUCLEAN : result;
}

int key_compare(struct key a, struct key b)
{
	if (a.ino != b.ino)
		return a.ino < b.ino ? -1 : 1;
	if (a.kind != b.kind)
		return a.kind < b.kind ? -1 : 1;
	return (a.index > b.index) - (a.index < b.index);
}

uint64_t name_index(const char *name, size_t length, uint64_t salt)
{
	/* Short of INT64_MAX, since the offset after an entry is its index plus one. */
	return NAME_INDEX_FIRST + checksum(name, length, salt) % (INT64_MAX - NAME_INDEX_FIRST);
}

static void put_time(struct writer *out, struct timespec time)
{
	put_u64(out, (uint64_t)time.tv_sec);
	put_u32(out, (uint64_t)time.tv_nsec);
}

static struct timespec take_time(struct reader *in)
{
	struct timespec time;
	time.tv_sec = (time_t)take_u64(in);
	time.tv_nsec = (long)take_u32(in);
	in->overrun |= (uint64_t)time.tv_nsec >= SECOND;
	return time;
}

static bool is_file_type(uint32_t mode)
{
	return S_ISREG(mode) || S_ISDIR(mode) || S_ISLNK(mode) || S_ISCHR(mode) || S_ISBLK(mode) ||
	       S_ISFIFO(mode) || S_ISSOCK(mode);
}

size_t inode_encode(const struct inode *inode, uint8_t bytes[INODE_MAX_BYTES])
{
	struct writer out = writer_of(bytes, INODE_MAX_BYTES);
	put_u32(&out, inode->mode);
	put_u32(&out, inode->uid);
	put_u32(&out, inode->gid);
	put_u32(&out, inode->links);
	put_u32(&out, inode->flags);
	put_u32(&out, inode->generation);
	put_u64(&out, inode->size);
	put_u64(&out, inode->device);
	put_u64(&out, inode->pages);
	put_time(&out, inode->atime);
	put_time(&out, inode->mtime);
	put_time(&out, inode->ctime);
	if (inode->reserved) {
		put_u64(&out, inode->reserved);
		put_u64(&out, inode->filled);
	}
	return out.used;
}

int inode_decode(const uint8_t *bytes, size_t length, struct inode *inode)
{
	struct reader in = reader_of(bytes, length);
	inode->mode = take_u32(&in);
	inode->uid = take_u32(&in);
	inode->gid = take_u32(&in);
	inode->links = take_u32(&in);
	inode->flags = take_u32(&in);
	inode->generation = take_u32(&in);
	inode->size = take_u64(&in);
	inode->device = take_u64(&in);
	inode->pages = take_u64(&in);
	inode->atime = take_time(&in);
	inode->mtime = take_time(&in);
	inode->ctime = take_time(&in);
	bool has_reservations = in.left != 0;
	inode->reserved = has_reservations ? take_u64(&in) : 0;
	inode->filled = has_reservations ? take_u64(&in) : 0;
	bool valid = reader_finished(&in) && is_file_type(inode->mode) &&
		     inode->size <= INT64_MAX && has_reservations == (inode->reserved != 0);
	return valid ? 0 : -EUCLEAN;
}

void reservation_encode(struct pages pages, uint8_t bytes[RESERVATION_BYTES])
{
	store_le(bytes, pages.start, RESERVATION_BYTES);
}

int reservation_decode(struct key key, const uint8_t *bytes, size_t length, struct pages *pages)
{
	struct reader in = reader_of(bytes, length);
	*pages = (struct pages){take_u64(&in), key.index};
	return reader_finished(&in) && pages->start < pages->end && pages->end <= ALL_PAGES.end
		       ? 0
		       : -EUCLEAN;
}

static int take_name(struct reader *in, size_t length, char name[NAME_BYTES + 1])
{
	const uint8_t *bytes = take_bytes(in, length);
	if (!bytes || length == 0 || length > NAME_BYTES || memchr(bytes, 0, length))
		return -EUCLEAN;
	memcpy(name, bytes, length);
	name[length] = 0;
	return 0;
}

size_t entry_encode(const struct entry *entry, uint8_t bytes[ENTRY_MAX_BYTES])
{
	struct writer out = writer_of(bytes, ENTRY_MAX_BYTES);
	put_u64(&out, entry->ino);
	put_u8(&out, (entry->type & S_IFMT) >> 12);
	put_bytes(&out, entry->name, strlen(entry->name));
	return out.used;
}

int entry_decode(const uint8_t *bytes, size_t length, struct entry *entry)
{
	struct reader in = reader_of(bytes, length);
	entry->ino = take_u64(&in);
	entry->type = (uint32_t)take_u8(&in) << 12;
	if (take_name(&in, in.left, entry->name) || strchr(entry->name, '/'))
		return -EUCLEAN;
	return entry->ino > ROOT_INO && entry->type <= S_IFMT && is_file_type(entry->type)
		       ? 0
		       : -EUCLEAN;
}

size_t xattr_encoded_bytes(const struct xattr *xattr)
{
	return 1 + strlen(xattr->name) + xattr->length;
}

void xattr_encode(const struct xattr *xattr, uint8_t *bytes)
{
	struct writer out = writer_of(bytes, xattr_encoded_bytes(xattr));
	put_u8(&out, strlen(xattr->name));
	put_bytes(&out, xattr->name, strlen(xattr->name));
	put_bytes(&out, xattr->value, xattr->length);
}

int xattr_decode(const uint8_t *bytes, size_t length, struct xattr *xattr)
{
	struct reader in = reader_of(bytes, length);
	size_t name_length = take_u8(&in);
	int result = take_name(&in, name_length, xattr->name);
	xattr->value = in.at;
	xattr->length = in.left;
	return result;
}

void segment_usage_encode(const struct segment_usage *usage, uint8_t bytes[SEGMENT_USAGE_BYTES])
{
	struct writer out = writer_of(bytes, SEGMENT_USAGE_BYTES);
	put_u64(&out, usage->size);
	put_u64(&out, usage->live);
	put_u8(&out, usage->flags);
}

int segment_usage_decode(const uint8_t *bytes, size_t length, struct segment_usage *usage)
{
	struct reader in = reader_of(bytes, length);
	usage->size = take_u64(&in);
	usage->live = take_u64(&in);
	usage->flags = take_u8(&in);
	return reader_finished(&in) && usage->flags <= SEGMENT_FLAGS && usage->size <= UINT32_MAX
		       ? 0
		       : -EUCLEAN;
}

void store_state_encode(const struct store_state *state, uint8_t bytes[STORE_STATE_BYTES])
{
	struct writer out = writer_of(bytes, STORE_STATE_BYTES);
	put_bytes(&out, STATE_MAGIC, sizeof STATE_MAGIC);
	put_u32(&out, FORMAT_VERSION);
	put_u64(&out, state->log_id);
	put_u64(&out, state->log_position);
	put_u64(&out, state->label_sequence);
	put_u8(&out, (state->clean ? STATE_CLEAN : 0U) |
			     (state->dropped_early ? STATE_DROPPED_EARLY : 0U) |
			     (state->needs_repair ? STATE_NEEDS_REPAIR : 0U) |
			     (state->history_is_damaged ? STATE_HISTORY_IS_DAMAGED : 0U));
	put_u64(&out, state->next_ino);
	put_u64(&out, state->next_frame);
	put_u32(&out, state->next_segment);
	put_u32(&out, state->dictionary);
	put_u64(&out, state->inodes);
	put_u64(&out, state->data_bytes);
	put_u64(&out, state->segment_bytes);
	put_u64(&out, state->live_bytes);
	put_u64(&out, state->inline_bytes);
	put_u64(&out, state->lost_bytes);
	put_u64(&out, state->sequence);
	put_u64(&out, state->lineage);
	put_u64(&out, state->changes_file);
	put_u64(&out, state->changes_offset);
	put_u64(&out, state->kept_before);
	put_u64(&out, state->promised_pages);
	assert(out.used == STORE_STATE_BYTES);
}

int store_state_decode(const uint8_t *bytes, size_t length, struct store_state *state)
{
	struct reader in = reader_of(bytes, length);
	const uint8_t *magic = take_bytes(&in, sizeof STATE_MAGIC);
	if (!magic || memcmp(magic, STATE_MAGIC, sizeof STATE_MAGIC) != 0)
		return -EUCLEAN;
	uint32_t version = take_u32(&in);
	if (version == 0 || version > FORMAT_VERSION)
		return -EPROTONOSUPPORT;
	*state = (struct store_state){0};
	state->log_id = take_u64(&in);
	state->log_position = take_u64(&in);
	state->label_sequence = take_u64(&in);
	uint8_t flags = take_u8(&in);
	state->clean = flags & STATE_CLEAN;
	state->dropped_early = flags & STATE_DROPPED_EARLY;
	state->needs_repair = flags & STATE_NEEDS_REPAIR;
	state->history_is_damaged = flags & STATE_HISTORY_IS_DAMAGED;
	state->next_ino = take_u64(&in);
	state->next_frame = take_u64(&in);
	state->next_segment = take_u32(&in);
	state->dictionary = take_u32(&in);
	state->inodes = take_u64(&in);
	state->data_bytes = take_u64(&in);
	state->segment_bytes = take_u64(&in);
	state->live_bytes = take_u64(&in);
	state->inline_bytes = take_u64(&in);
	if (version == 1) {
		state->lineage = checksum(bytes, length, 0);
	} else {
		state->lost_bytes = take_u64(&in);
		state->sequence = take_u64(&in);
		state->lineage = take_u64(&in);
		state->changes_file = take_u64(&in);
		state->changes_offset = take_u64(&in);
		state->kept_before = take_u64(&in);
		state->promised_pages = take_u64(&in);
	}
	return reader_finished(&in) && flags <= STATE_FLAGS ? 0 : -EUCLEAN;
}
