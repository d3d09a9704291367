#include "tiers/cipher/cipher.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sodium.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
	KEY_BYTES = crypto_aead_xchacha20poly1305_ietf_KEYBYTES,
	NONCE_BYTES = crypto_aead_xchacha20poly1305_ietf_NPUBBYTES,
	LONGEST_SECRET = 64 * 1024,
	PASSES = 3,
	MEMORY_KIB = 64 * 1024,
	MOST_PASSES = 32, /* these two come from the backing, which may be anyone's */
	MOST_MEMORY_KIB = 1024 * 1024,
	NONCES_AT_ONCE = 64,
};
enum subkey { SUBKEY_SEALING = 1, SUBKEY_CHECK, SUBKEY_PROVING };
_Static_assert(PROOF_BYTES == crypto_auth_BYTES, "the label has room for one proof");

struct cipher {
	struct keying keying;
	uint8_t key[KEY_BYTES], proving_key[crypto_auth_KEYBYTES];
};

void keying_put(struct writer *out, const struct keying *keying)
{
	put_u32(out, keying->passes);
	put_u32(out, keying->memory_kib);
	put_bytes(out, keying->salt, sizeof keying->salt);
	put_bytes(out, keying->check, sizeof keying->check);
}

void keying_take(struct reader *in, struct keying *keying)
{
	keying->passes = take_u32(in);
	keying->memory_kib = take_u32(in);
	const uint8_t *bytes = take_bytes(in, sizeof keying->salt + sizeof keying->check);
	if (bytes) {
		memcpy(keying->salt, bytes, sizeof keying->salt);
		memcpy(keying->check, bytes + sizeof keying->salt, sizeof keying->check);
	}
	in->overrun |= !keying->passes || keying->passes > MOST_PASSES ||
		       keying->memory_kib > MOST_MEMORY_KIB;
}

/* A pipe would not do: every daemon of a mount reads the key anew. */
static int open_secret(const char *path, struct error *error)
{
	struct stat status;
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	if (fd < 0) {
		error_format_errno(error, -errno, "cannot open the key file %s", path);
		return -ENOKEY;
	}
	if (fstat(fd, &status) == 0 && S_ISREG(status.st_mode))
		return fd;
	close(fd);
	return error_set(error, -ENOKEY, "the key file %s is not a regular file", path);
}

/* An editor's final newline is no part of a passphrase. */
static ssize_t load_secret(const char *path, char *secret, struct error *error)
{
	int fd = open_secret(path, error);
	if (fd < 0)
		return fd;
	ssize_t length = 0;
	for (ssize_t got = 1; length >= 0 && got && length <= LONGEST_SECRET;) {
		got = read(fd, secret + length, (size_t)(LONGEST_SECRET + 1 - length));
		length = got < 0 ? -1 : length + got;
	}
	if (length < 0)
		error_format_errno(error, -errno, "cannot read the key file %s", path);
	close(fd);
	if (length < 0)
		return -ENOKEY;
	if (length > LONGEST_SECRET)
		return error_set(error, -ENOKEY, "the key file %s is longer than 64 KiB", path);
	while (length && (secret[length - 1] == '\n' || secret[length - 1] == '\r'))
		length--;
	return length ? length : error_set(error, -ENOKEY, "the key file %s is empty", path);
}

/* Remembers the last: a check opens its store several times, and this is slow on purpose. */
static int stretch(const char *secret, size_t length, const struct keying *keying,
		   uint8_t master[KEY_BYTES])
{
	static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
	static uint8_t last_input[KEY_BYTES], last_master[KEY_BYTES];
	uint8_t input[KEY_BYTES];
	crypto_generichash(input, sizeof input, (const uint8_t *)secret, length,
			   (const uint8_t *)keying, offsetof(struct keying, check));
	pthread_mutex_lock(&lock);
	int result = 0;
	if (sodium_memcmp(input, last_input, sizeof input) == 0)
		memcpy(master, last_master, KEY_BYTES);
	else
		result = crypto_pwhash(master, KEY_BYTES, secret, length, keying->salt,
				       keying->passes, keying->memory_kib * KIB,
				       crypto_pwhash_ALG_ARGON2ID13);
	if (!result) {
		memcpy(last_input, input, sizeof input);
		memcpy(last_master, master, KEY_BYTES);
	}
	pthread_mutex_unlock(&lock);
	return result;
}

static int derive(const char *key_file, struct keying keying, struct cipher **derived,
		  struct error *error)
{
	if (sodium_init() < 0)
		return error_set(error, -EIO, "libsodium cannot start");
	char *secret = must_calloc(1, LONGEST_SECRET + 1);
	uint8_t master[KEY_BYTES];
	ssize_t length = load_secret(key_file, secret, error);
	if (length > 0 && stretch(secret, (size_t)length, &keying, master))
		length = error_set(error, -ENOMEM, "there is not enough memory to derive the key");
	sodium_memzero(secret, LONGEST_SECRET + 1);
	free(secret);
	if (length < 0)
		return (int)length;
	struct cipher *cipher = *derived = must_calloc(1, sizeof *cipher);
	cipher->keying = keying;
	crypto_kdf_derive_from_key(cipher->key, KEY_BYTES, SUBKEY_SEALING, "nvtierfs", master);
	crypto_kdf_derive_from_key(cipher->keying.check, sizeof keying.check, SUBKEY_CHECK,
				   "nvtierfs", master);
	crypto_kdf_derive_from_key(cipher->proving_key, sizeof cipher->proving_key, SUBKEY_PROVING,
				   "nvtierfs", master);
	sodium_memzero(master, sizeof master);
	return 0;
}

int cipher_create(const char *key_file, struct cipher **cipher, struct error *error)
{
	struct keying keying = {.passes = PASSES, .memory_kib = MEMORY_KIB};
	for (size_t at = 0; at < sizeof keying.salt; at += sizeof(uint64_t))
		store_le(keying.salt + at, random_u64(), sizeof(uint64_t));
	return derive(key_file, keying, cipher, error);
}

int cipher_open(const char *key_file, const struct keying *keying, const char *what,
		struct cipher **cipher, struct error *error)
{
	if (!key_file[0])
		return error_set(error, -ENOKEY,
				 "%s is encrypted; name its key with key_file=", what);
	int result = derive(key_file, *keying, cipher, error);
	if (result || memcmp((*cipher)->keying.check, keying->check, sizeof keying->check) == 0)
		return result;
	cipher_destroy(*cipher);
	*cipher = NULL;
	return error_set(error, -EKEYREJECTED,
			 "%s is the wrong key for %s; name the right one with key_file=", key_file,
			 what);
}

void cipher_destroy(struct cipher *cipher)
{
	if (cipher)
		sodium_memzero(cipher, sizeof *cipher);
	free(cipher);
}

struct keying cipher_keying(const struct cipher *cipher)
{
	return cipher ? cipher->keying : (struct keying){0};
}

static void encode_place(struct seal_place place, uint8_t bytes[sizeof place])
{
	struct writer out = writer_of(bytes, sizeof place);
	put_u64(&out, place.kind);
	put_u64(&out, place.number);
	put_u64(&out, place.index);
}

void cipher_seal_run(const struct cipher *cipher, struct seal_place first, const uint8_t *plain,
		     size_t length, size_t count, uint8_t *sealed)
{
	uint8_t nonces[NONCES_AT_ONCE][NONCE_BYTES];
	uint8_t place[sizeof first];
	for (size_t i = 0; i < count; i++, first.index++) {
		if (i % NONCES_AT_ONCE == 0)
			randombytes_buf(nonces, MIN(count - i, NONCES_AT_ONCE) * NONCE_BYTES);
		uint8_t *nonce = memcpy(sealed + i * (length + SEAL_BYTES),
					nonces[i % NONCES_AT_ONCE], NONCE_BYTES);
		encode_place(first, place);
		crypto_aead_xchacha20poly1305_ietf_encrypt(nonce + NONCE_BYTES, NULL,
							   plain + i * length, length, place,
							   sizeof place, NULL, nonce, cipher->key);
	}
}

bool cipher_unseal(const struct cipher *cipher, struct seal_place place, const uint8_t *sealed,
		   size_t length, uint8_t *plain)
{
	uint8_t bytes[sizeof place];
	encode_place(place, bytes);
	return crypto_aead_xchacha20poly1305_ietf_decrypt(plain, NULL, NULL, sealed + NONCE_BYTES,
							  length + SEAL_BYTES - NONCE_BYTES, bytes,
							  sizeof bytes, sealed, cipher->key) == 0;
}

void cipher_prove(const struct cipher *cipher, const uint8_t *bytes, size_t length,
		  uint8_t proof[PROOF_BYTES])
{
	crypto_auth(proof, bytes, length, cipher->proving_key);
}

bool cipher_verify(const struct cipher *cipher, const uint8_t *bytes, size_t length,
		   const uint8_t proof[PROOF_BYTES])
{
	return crypto_auth_verify(proof, bytes, length, cipher->proving_key) == 0;
}
