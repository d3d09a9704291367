/* A store's objects in its bucket: their names, and reading them. Thread-safe. */
#pragma once

#include "tiers/bucket/manifest.h"
#include "tiers/s3/s3.h"

#define PACK_FOLDER "pack/"
#define BLOB_FOLDER "meta/"
#define SEGMENT_FOLDER "data/"

/* For a first request, which somebody waits for who may have mistyped the server. */
#define FIRST_PATIENCE (5 * SECOND)

struct remote {
	struct s3 *s3;
	uint64_t patience_ns;
	const struct cipher *cipher; /* NULL for none */
};

static inline struct s3_call remote_call(const struct remote *remote, struct error *error)
{
	return (struct s3_call){remote->patience_ns, error};
}

struct remote_name {
	char text[S3_NAME_BYTES];
};
struct remote_name holder_name(struct holder holder);
struct remote_name segment_name(uint64_t epoch, uint32_t number);
bool segment_name_parse(const char *name, uint64_t *epoch, uint32_t *number);

/* Adds the packs after `after` in order, or the blobs. */
MUST_CHECK int remote_list_packs(const struct remote *remote, uint64_t after, struct holders *found,
				 struct error *error);
MUST_CHECK int remote_list_blobs(const struct remote *remote, struct holders *found,
				 struct error *error);

/* Of the packs after `after`; 0 if there is none. */
MUST_CHECK int remote_find_newest(const struct remote *remote, uint64_t after, uint64_t *newest,
				  struct error *error);

/* -EUCLEAN if it is damaged, moved or forged. Free it whatever this returns. */
MUST_CHECK int remote_get_manifest(const struct remote *remote, uint64_t number,
				   struct manifest *manifest, struct error *error);
/* -EUCLEAN if it is damaged; the bytes are then as found. */
MUST_CHECK int remote_get_part(const struct remote *remote, const struct part *part, uint8_t *bytes,
			       struct error *error);
/* -EEXIST if there is one of that number. `bytes` has room for the manifest, then the payload. */
MUST_CHECK int remote_create_pack(const struct remote *remote, struct manifest *manifest,
				  uint8_t *bytes, size_t length, struct error *error);

/* That the prefix holds nothing. Writes nothing. */
MUST_CHECK int remote_check_vacant(const struct remote *remote, struct error *error);
/* That the server can be written, and refuses to create an object twice. */
MUST_CHECK int remote_probe(const struct remote *remote, struct error *error);
