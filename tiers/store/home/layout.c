#include "tiers/store/home/layout.h"

#include <errno.h>
#include <string.h>

int home_place(const struct home *home, const char *named, bool is_remembered, char path[PATH_MAX],
	       char remembered[PATH_MAX], struct error *error)
{
	static const char *const reserved[] = {SUPERBLOCK_NAME, HOME_DATABASE,	   HOME_DRAFT,
					       HOME_RESERVE,	HOME_SPARE_INODES, HOME_KEY_MARK};
	char joined[PATH_MAX];
	bool in_store = is_remembered && named[0] != '/';
	int result = in_store ? path_join(joined, home->path, named, error) : 0;
	if (!result)
		result = path_resolve(path, in_store ? joined : named, error);
	if (result)
		return result;

	const char *inside = path_within(path, home->path);
	bool clashes = strcmp(path, home->path) == 0 || path_within(home->path, path);
	for (size_t i = 0; inside && i < COUNT_OF(reserved); i++)
		clashes |= strcmp(inside, reserved[i]) == 0 || path_within(inside, reserved[i]);
	if (clashes)
		return error_set(error, -EINVAL, "%s is the store's own; name another path", named);
	/* As typed, because a link such as /dev/disk/by-id/... is steadier than its target. */
	const char *kept = inside ? inside : is_remembered || named[0] == '/' ? named : path;
	memcpy(remembered, kept, strlen(kept) + 1);
	return 0;
}

/* An absolute path stays as typed, so that a link can be pointed elsewhere. */
int home_remember_file(const char *named, char remembered[KEY_PATH_BYTES], struct error *error)
{
	char resolved[PATH_MAX];
	int result = named[0] == '/' ? 0 : path_resolve(resolved, named, error);
	if (result)
		return result;
	const char *path = named[0] == '/' ? named : resolved;
	if (strlen(path) >= KEY_PATH_BYTES)
		return error_set(error, -ENAMETOOLONG, "the path of %s is longer than %d bytes",
				 named, KEY_PATH_BYTES - 1);
	memcpy(remembered, path, strlen(path) + 1);
	return 0;
}
