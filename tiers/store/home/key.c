#include "tiers/store/home/key.h"

#include <errno.h>

/* An absolute path stays as typed, so that a link can be pointed elsewhere. */
static int remember_path(struct home *home, const char *named, struct error *error)
{
	char resolved[PATH_MAX];
	int result = named[0] == '/' ? 0 : path_resolve(resolved, named, error);
	if (result)
		return result;
	const char *path = named[0] == '/' ? named : resolved;
	if (strlen(path) >= sizeof home->wanted.key_file)
		return error_set(error, -ENAMETOOLONG,
				 "the path of the key file %s is longer than %d bytes", named,
				 KEY_PATH_BYTES - 1);
	memcpy(home->wanted.key_file, path, strlen(path) + 1);
	return 0;
}

static int open_cipher(const struct home *home, struct cipher **cipher, struct error *error)
{
	char what[PATH_MAX + 32];
	snprintf(what, sizeof what, "the backing directory %s", home->backing);
	return cipher_open(home->wanted.key_file, &home->wanted.keying, what, cipher, error);
}

int key_unlock(struct home *home, const struct options *options, struct error *error)
{
	bool is_named = options->key_file[0];
	int result = is_named ? remember_path(home, options->key_file, error) : 0;
	if (result)
		return result;
	if (superblock_is_encrypted(&home->found))
		return open_cipher(home, &home->cipher, error);
	if (!is_named)
		return 0;
	if (!home->is_new || !home->found.forming)
		return error_set(
			error, -EINVAL,
			"the backing directory %s is not encrypted, and only a new store can be; drop "
			"key_file=, or make one and copy the files into it",
			home->backing);
	result = cipher_create(home->wanted.key_file, &home->cipher, error);
	home->wanted.keying = cipher_keying(home->cipher);
	return result;
}

int key_check(const struct home *home, struct error *error)
{
	struct cipher *cipher = NULL;
	int result = home->cipher ? open_cipher(home, &cipher, error) : 0;
	cipher_destroy(cipher);
	return result;
}
