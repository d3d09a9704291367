#include "tiers/generic_options.h"

#include <errno.h>
#include <string.h>
#include <sys/mount.h>

static const struct {
	const char *name;
	unsigned long set, clear;
} flag_options[] = {
	{"ro", MS_RDONLY, 0},
	{"rw", 0, MS_RDONLY},
	{"nosuid", MS_NOSUID, 0},
	{"suid", 0, MS_NOSUID},
	{"nodev", MS_NODEV, 0},
	{"dev", 0, MS_NODEV},
	{"noexec", MS_NOEXEC, 0},
	{"exec", 0, MS_NOEXEC},
	{"sync", MS_SYNCHRONOUS, 0},
	{"async", 0, MS_SYNCHRONOUS},
	{"dirsync", MS_DIRSYNC, 0},
	{"noatime", MS_NOATIME, MS_STRICTATIME},
	{"atime", 0, MS_NOATIME},
	{"relatime", 0, MS_NOATIME | MS_STRICTATIME},
	{"strictatime", MS_STRICTATIME, MS_NOATIME},
	{"nostrictatime", 0, MS_STRICTATIME},
	{"nodiratime", MS_NODIRATIME, 0},
	{"diratime", 0, MS_NODIRATIME},
};

/* Meant for mount(8), which passes on what they imply, or without effect on this filesystem. */
static const char *const ignored_options[] = {
	"_netdev",   "auto",	 "comment",    "default_permissions",
	"defaults",  "group",	 "group_id",   "helper",
	"iversion",  "lazytime", "loud",       "mand",
	"noauto",    "nogroup",	 "noiversion", "nolazytime",
	"nomand",    "noowner",	 "norelatime", "nouser",
	"nousers",   "owner",	 "seclabel",   "silent",
	"symfollow", "uhelper",	 "user",       "user_id",
	"users",     "max_read",
};

static const char *const label_options[] = {"context", "fscontext", "defcontext", "rootcontext"};

static bool is_among(const char *name, const char *const *names, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (strcmp(name, names[i]) == 0)
			return true;
	return false;
}

/* The kernel wants a label with commas in quotes, and libfuse wants those commas escaped. */
static int add_label(struct options *options, const char *name, const char *value,
		     struct error *error)
{
	if (!value || !*value || strchr(value, '\\'))
		return error_set(error, -EINVAL, "%s= needs an SELinux context", name);
	size_t used = strlen(options->labels);
	if (used + strlen(name) + 2 * strlen(value) + sizeof "=\"\"," > sizeof options->labels)
		return error_set(error, -EINVAL, "%s= is too long", name);

	char *end = stpcpy(stpcpy(options->labels + used, name), "=\"");
	for (; *value; value++) {
		if (*value == ',')
			*end++ = '\\';
		*end++ = *value;
	}
	stpcpy(end, "\",");
	return 0;
}

/* Only words that every libfuse 3 knows. The daemon keeps atime itself. */
static void derive_from_flags(struct options *options)
{
	unsigned long flags = options->mount_flags;
	options->read_only = flags & MS_RDONLY;
	options->sync = flags & MS_SYNCHRONOUS;
	options->dirsync = flags & MS_DIRSYNC;
	options->no_directory_atime = flags & MS_NODIRATIME;
	options->atime = flags & MS_NOATIME	  ? ATIME_NEVER
			 : flags & MS_STRICTATIME ? ATIME_STRICT
						  : ATIME_RELATIVE;

	int length =
		snprintf(options->kernel_flags, sizeof options->kernel_flags, "%s%s%s%s%s%s%s%s%s",
			 flags & MS_RDONLY ? "ro," : "", flags & MS_NOSUID ? "" : "suid,",
			 flags & MS_NODEV ? "" : "dev,", flags & MS_NOEXEC ? "noexec," : "",
			 flags & MS_SYNCHRONOUS ? "sync," : "",
			 flags & MS_DIRSYNC ? "dirsync," : "", flags & MS_NOATIME ? "noatime," : "",
			 options->allow_other ? "allow_other," : "", options->labels);
	if (length > 0)
		options->kernel_flags[length - 1] = '\0';
}

static bool apply_word(struct options *options, const char *name)
{
	for (size_t i = 0; i < COUNT_OF(flag_options); i++) {
		if (strcmp(name, flag_options[i].name) == 0) {
			options->mount_flags &= ~flag_options[i].clear;
			options->mount_flags |= flag_options[i].set;
			return true;
		}
	}
	if (strcmp(name, "remount") == 0)
		options->remount = true;
	else if (strcmp(name, "allow_other") == 0)
		options->allow_other = true;
	else if (strcmp(name, "nofail") == 0)
		options->nofail = true;
	else
		return false;
	return true;
}

int generic_option_apply(struct options *options, const char *name, const char *value,
			 struct error *error)
{
	if (strncmp(name, "x-", 2) == 0 || strncmp(name, "X-", 2) == 0 ||
	    is_among(name, ignored_options, COUNT_OF(ignored_options)))
		return 0;
	if (strcmp(name, "nosymfollow") == 0)
		return error_set(error, -EINVAL,
				 "nosymfollow is not supported; set it on a bind mount instead");

	if (is_among(name, label_options, COUNT_OF(label_options))) {
		int result = add_label(options, name, value, error);
		if (result)
			return result;
	} else if (!apply_word(options, name)) {
		return -ENOENT;
	} else if (value) {
		return error_set(error, -EINVAL, "%s takes no value", name);
	}
	derive_from_flags(options);
	return 0;
}
