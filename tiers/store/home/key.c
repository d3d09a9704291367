#include "tiers/store/home/key.h"

#include <errno.h>
#include <unistd.h>

static int open_cipher(const struct home *home, struct cipher **cipher, struct error *error)
{
	char what[PATH_MAX + 32];
	snprintf(what, sizeof what, "the backing %s%s",
		 superblock_has_bucket(&home->wanted) ? "" : "directory ", home_backing_name(home));
	return cipher_open(home->wanted.key_file, &home->wanted.keying, what, cipher, error);
}

static bool is_marked(const struct home *home)
{
	return home->fd >= 0 && faccessat(home->fd, HOME_KEY_MARK, F_OK, 0) == 0;
}

int key_mark(const struct home *home, struct error *error)
{
	return home->cipher && !is_marked(home)
		       ? file_replace(home->path, HOME_KEY_MARK, "\n", 1, error)
		       : 0;
}

int key_unlock(struct home *home, const struct options *options, struct error *error)
{
	bool is_named = options->key_file[0];
	int result =
		is_named ? home_remember_file(options->key_file, home->wanted.key_file, error) : 0;
	if (result)
		return result;
	if (superblock_is_encrypted(&home->found))
		return open_cipher(home, &home->cipher, error);
	if (is_marked(home))
		return error_set(error, -EBADMSG,
				 "%s is encrypted, but %s/" BACKING_LABEL
				 " says otherwise; put a true copy back",
				 home->path, home->backing);
	if (!is_named)
		return 0;
	if (!home->is_new || !home->found.forming)
		return error_set(
			error, -EINVAL,
			"the backing %s is not encrypted, and only a new store can be; make one "
			"in an empty directory, and copy the files into it",
			home_backing_name(home));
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
