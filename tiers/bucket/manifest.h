/*
 * What the bucket holds as of one pack: where the bytes of the history and of the growing segment
 * are. Sealed segments are objects of their own, and only the metadata says which there are.
 */
#pragma once

#include "meta/util/numbers.h"
#include "tiers/backing/backing.h"
#include "tiers/cipher/cipher.h"

/* A pack, or a blob that was put beside it. */
struct holder {
	uint64_t pack;
	uint64_t blob; /* 0: the pack itself */
};

/* Of an object. It begins where the one before ends, and its bytes never change. */
struct part {
	struct object object;
	uint64_t offset;
	uint32_t length;
	uint64_t checksum;
	struct holder holder;
	uint32_t position; /* in the holder */
};

/* One for the store's creation, and one for each restore. Their packs are never deleted. */
struct epochs {
	ARRAY_OF(struct epoch {
		uint64_t pack;
		uint32_t first_segment;
	});
};

/* Start from {0}. */
struct manifest {
	uint64_t store_id;
	uint64_t number; /* of its pack; 0 before the first */
	uint64_t id;	 /* random */
	uint64_t sequence, base;
	uint64_t as_of_ns;   /* of the real time; it has every change that is older */
	uint32_t sealed_end; /* the segments below it are objects of their own */
	ARRAY_OF(uint8_t) label;
	struct epochs epochs;
	ARRAY_OF(struct part) parts; /* by object, then by offset */
	struct numbers dead;	     /* segments that were yet to be deleted */
	uint8_t proof[PROOF_BYTES];  /* zeros without a key */
};

/* The length of the whole is known from so many of its first bytes. */
enum { MANIFEST_HEAD_BYTES = 16 };
size_t manifest_length_from(const uint8_t head[MANIFEST_HEAD_BYTES]);
size_t manifest_length(const struct manifest *manifest);
void manifest_encode(const struct manifest *manifest, uint8_t *bytes);
/* Errors as envelope_open's. Free it whatever this returns. */
MUST_CHECK int manifest_decode(const uint8_t *bytes, size_t length, struct manifest *manifest);
struct manifest manifest_copy(const struct manifest *manifest);
void manifest_free(struct manifest *manifest);

/* With no cipher, these do nothing and find nothing wrong. */
void manifest_prove(struct manifest *manifest, const struct cipher *cipher);
bool manifest_is_authentic(const struct manifest *manifest, const struct cipher *cipher);

int object_compare(struct object a, struct object b);
/* The epoch whose machine sealed it. */
uint64_t epochs_find(const struct epochs *epochs, uint32_t segment);

struct holders {
	ARRAY_OF(struct holder);
};
/* All that it needs, its own pack and those of its epochs included. Sorted, and each once. */
struct holders manifest_holders(const struct manifest *manifest);
void holders_sort(struct holders *holders);
bool holders_contain(const struct holders *sorted, struct holder holder);
