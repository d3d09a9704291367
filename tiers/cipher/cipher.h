/* Authenticated encryption under a key that is derived from a file. The only user of libsodium. */
#pragma once

#include "meta/util/bytes.h"
#include "meta/util/error.h"

enum { SEAL_BYTES = 40 /* what sealing adds */, PROOF_BYTES = 32 };

/* How the key is derived, and how to tell that it is the right one. No secret. */
struct keying {
	uint32_t passes; /* 0: nothing is encrypted */
	uint32_t memory_kib;
	uint8_t salt[16], check[16];
};

void keying_put(struct writer *out, const struct keying *keying);
void keying_take(struct reader *in, struct keying *keying);

/* Thread-safe. */
struct cipher;

/* With a new salt. */
MUST_CHECK int cipher_create(const char *key_file, struct cipher **cipher, struct error *error);
/* -ENOKEY if `key_file` is empty, -EKEYREJECTED if it is the wrong one. `what` is encrypted. */
MUST_CHECK int cipher_open(const char *key_file, const struct keying *keying, const char *what,
			   struct cipher **cipher, struct error *error);
void cipher_destroy(struct cipher *cipher);
/* All zeros for NULL. */
struct keying cipher_keying(const struct cipher *cipher);

/* Where sealed bytes belong. Anywhere else they do not open. */
struct seal_place {
	uint64_t kind, number, index;
};

/*
 * Seals several of one length, whose indexes follow each other. Each nonce is 192 random bits, so
 * none repeats, whatever is rolled back or copied.
 */
void cipher_seal_run(const struct cipher *cipher, struct seal_place first, const uint8_t *plain,
		     size_t length, size_t count, uint8_t *sealed);
/* `length` is the plain one. */
MUST_CHECK bool cipher_unseal(const struct cipher *cipher, struct seal_place place,
			      const uint8_t *sealed, size_t length, uint8_t *plain);

/* For what must be read before the key is known: only its holder can make the proof. */
void cipher_prove(const struct cipher *cipher, const uint8_t *bytes, size_t length,
		  uint8_t proof[PROOF_BYTES]);
bool cipher_verify(const struct cipher *cipher, const uint8_t *bytes, size_t length,
		   const uint8_t proof[PROOF_BYTES]);
