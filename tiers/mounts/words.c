#include "tiers/mounts/words.h"

#include <libmount.h>
#include <string.h>

/* Names in the maps end in "=" or "[=]" if they take a value. */
static const struct libmnt_optmap *find(int map, const char *name)
{
	for (const struct libmnt_optmap *word = mnt_get_builtin_optmap(map); word->name; word++) {
		size_t length = strcspn(word->name, "[=");
		if (strncmp(name, word->name, length) == 0 &&
		    (!name[length] || word->mask & MNT_PREFIX))
			return word;
	}
	return NULL;
}

bool mount_word_flags(const char *name, unsigned long *flags, bool *clears)
{
	const struct libmnt_optmap *word = find(MNT_LINUX_MAP, name);
	if (!word)
		return false;
	*flags = (unsigned long)word->id;
	*clears = word->mask & MNT_INVERT;
	return true;
}

bool mount_word_is_for_others(const char *name)
{
	const int kinds = MNT_MS_NOAUTO | MNT_MS_USER | MNT_MS_USERS | MNT_MS_OWNER | MNT_MS_GROUP |
			  MNT_MS_NETDEV | MNT_MS_COMMENT | MNT_MS_XCOMMENT | MNT_MS_XFSTABCOMM |
			  MNT_MS_UHELPER | MNT_MS_HELPER;
	const struct libmnt_optmap *word = find(MNT_USERSPACE_MAP, name);
	return word && !(word->id & ~kinds);
}
