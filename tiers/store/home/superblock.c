#include "tiers/store/home/superblock.h"

#include <errno.h>

#include "meta/format.h"
#include "tiers/io/envelope.h"
#include "tiers/io/files.h"

#define LARGEST_DERIVED_NVM (512 * MIB)

static const struct envelope_kind KIND = {"nvtSUPER", FORMAT_VERSION};
enum { COPY_BYTES = 3 * PAGE_BYTES };
enum { FORMING = 1 << 0, RESTORING = 1 << 1, ENCRYPTED = 1 << 2, IN_BUCKET = 1 << 3 };

static void take_text(struct reader *in, char *text, size_t capacity)
{
	size_t length = take_u16(in);
	const uint8_t *bytes = take_bytes(in, length);
	in->overrun |= !bytes || length >= capacity || memchr(bytes, 0, length);
	if (bytes && !in->overrun)
		memcpy(text, bytes, length);
}

static void take_path(struct reader *in, char *path, size_t capacity)
{
	take_text(in, path, capacity);
	in->overrun |= !path[0];
}

static void take_s3(struct reader *in, struct s3_options *s3)
{
	take_text(in, s3->endpoint, sizeof s3->endpoint);
	take_text(in, s3->region, sizeof s3->region);
	take_text(in, s3->credentials, sizeof s3->credentials);
	uint8_t addressing = take_u8(in);
	in->overrun |= addressing > ADDRESSING_VIRTUAL;
	s3->addressing = in->overrun ? ADDRESSING_AUTO : (enum s3_addressing)addressing;
}

void superblock_take(struct reader *in, uint32_t version, struct superblock *superblock)
{
	*superblock = (struct superblock){.is_outdated = version < FORMAT_VERSION};
	superblock->store_id = take_u64(in);
	superblock->salt = take_u64(in);
	superblock->nvm_size = take_u64(in);
	superblock->log_size = take_u64(in);
	uint8_t flags = take_u8(in);
	superblock->forming = flags & FORMING;
	superblock->restoring = flags & RESTORING;
	in->overrun |= flags > (FORMING | RESTORING | ENCRYPTED | IN_BUCKET);
	take_path(in, superblock->nvm, sizeof superblock->nvm);
	take_path(in, superblock->backing, sizeof superblock->backing);
	superblock->log_depth = version == 1 ? 0 : take_u8(in);
	if (flags & ENCRYPTED) {
		keying_take(in, &superblock->keying);
		take_path(in, superblock->key_file, sizeof superblock->key_file);
	}
	in->overrun |= superblock_has_bucket(superblock) != ((flags & IN_BUCKET) != 0);
	if (flags & IN_BUCKET)
		take_s3(in, &superblock->s3);
}

int superblock_decode(const uint8_t *bytes, size_t length, struct superblock *superblock)
{
	struct reader in;
	int result = envelope_open(bytes, length, &KIND, &in);
	if (result)
		return result;
	superblock_take(&in, envelope_version(bytes), superblock);
	return reader_finished(&in) ? 0 : -EUCLEAN;
}

struct superblock superblock_derive(const struct superblock *origin)
{
	struct superblock derived = {
		.store_id = origin->store_id,
		.salt = origin->salt,
		.nvm_size = MIN(origin->nvm_size, LARGEST_DERIVED_NVM),
		.log_size = origin->nvm_size <= LARGEST_DERIVED_NVM ? origin->log_size : 0,
		.nvm = HOME_NVM,
		.backing = HOME_BACKING,
		.keying = origin->keying};
	memcpy(derived.key_file, origin->key_file, sizeof derived.key_file);
	return derived;
}

int superblock_read(const char *store, struct superblock *superblock, bool *worn,
		    struct error *error)
{
	uint8_t bytes[2 * COPY_BYTES] = {0};
	ssize_t length = file_load(store, SUPERBLOCK_NAME, bytes, sizeof bytes);
	if (length == -ENOENT || length == -EISDIR)
		return -ENOENT;
	if (length < 0)
		return error_errno(error, (int)length, "cannot read the superblock in %s", store);
	*worn = memcmp(bytes, bytes + COPY_BYTES, COPY_BYTES) != 0;
	int first = superblock_decode(bytes, COPY_BYTES, superblock);
	int second = first ? superblock_decode(bytes + COPY_BYTES, COPY_BYTES, superblock) : 0;
	if (second && first == -EPROTONOSUPPORT)
		return error_set(error, first,
				 "the store in %s has format version %ju, and this release reads "
				 "up to version %d; upgrade nvtierfs",
				 store, (uintmax_t)envelope_version(bytes), FORMAT_VERSION);
	if (first == -ENOMSG && second == -ENOMSG)
		return -ENOENT;
	return second ? error_set(error, -EUCLEAN,
				  "both copies of the superblock in %s are damaged; name the "
				  "store's backing directory with backing=, which has another",
				  store)
		      : 0;
}

static void put_path(struct writer *out, const char *path)
{
	put_u16(out, strlen(path));
	put_bytes(out, path, strlen(path));
}

void superblock_put(struct writer *out, const struct superblock *superblock)
{
	put_u64(out, superblock->store_id);
	put_u64(out, superblock->salt);
	put_u64(out, superblock->nvm_size);
	put_u64(out, superblock->log_size);
	put_u8(out, (superblock->forming ? FORMING : 0U) |
			    (superblock->restoring ? RESTORING : 0U) |
			    (superblock_is_encrypted(superblock) ? ENCRYPTED : 0U) |
			    (superblock_has_bucket(superblock) ? IN_BUCKET : 0U));
	put_path(out, superblock->nvm);
	put_path(out, superblock->backing);
	put_u8(out, superblock->log_depth);
	if (superblock_is_encrypted(superblock)) {
		keying_put(out, &superblock->keying);
		put_path(out, superblock->key_file);
	}
	if (superblock_has_bucket(superblock)) {
		put_path(out, superblock->s3.endpoint);
		put_path(out, superblock->s3.region);
		put_path(out, superblock->s3.credentials);
		put_u8(out, superblock->s3.addressing);
	}
}

int superblock_write(const char *store, const struct superblock *superblock, struct error *error)
{
	uint8_t bytes[2 * COPY_BYTES] = {0};
	struct writer out = envelope_begin(bytes, COPY_BYTES, &KIND);
	superblock_put(&out, superblock);
	memcpy(bytes + COPY_BYTES, bytes, envelope_end(&out));
	return file_replace(store, SUPERBLOCK_NAME, bytes, sizeof bytes, error);
}

bool superblock_same_backing(const struct superblock *a, const struct superblock *b)
{
	return strcmp(a->backing, b->backing) == 0 && strcmp(a->s3.endpoint, b->s3.endpoint) == 0 &&
	       strcmp(a->s3.region, b->s3.region) == 0 &&
	       strcmp(a->s3.credentials, b->s3.credentials) == 0 &&
	       a->s3.addressing == b->s3.addressing;
}

bool superblock_equal(const struct superblock *a, const struct superblock *b)
{
	return a->store_id == b->store_id && a->salt == b->salt && a->nvm_size == b->nvm_size &&
	       a->log_size == b->log_size && a->forming == b->forming &&
	       a->restoring == b->restoring && a->log_depth == b->log_depth &&
	       strcmp(a->nvm, b->nvm) == 0 && superblock_same_backing(a, b) &&
	       strcmp(a->key_file, b->key_file) == 0;
}
