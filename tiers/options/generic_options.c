#include "tiers/options/generic_options.h"

#include <errno.h>
#include <string.h>
#include <sys/mount.h>

#include "tiers/mounts/words.h"

#define ATIME_FLAGS ((unsigned long)(MS_NOATIME | MS_RELATIME | MS_STRICTATIME))
#define HEEDED_FLAGS \
	(ATIME_FLAGS | MS_RDONLY | MS_NOSUID | MS_NODEV | MS_NOEXEC | MS_SYNCHRONOUS | \
	 MS_DIRSYNC | MS_NODIRATIME)
#define IDLE_FLAGS ((unsigned long)(MS_SILENT | MS_MANDLOCK | MS_I_VERSION | MS_LAZYTIME))

/* What the kernel shows for a FUSE mount and mount(8) repeats, and two that ask for the default. */
static const char *const idle_options[] = {
	"default_permissions", "group_id", "max_read", "seclabel", "user_id",
	"norelatime",	       "symfollow"};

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

static bool has_no_effect(const char *name)
{
	unsigned long flags;
	bool clears;
	return is_among(name, idle_options, COUNT_OF(idle_options)) ||
	       mount_word_is_for_others(name) ||
	       (mount_word_flags(name, &flags, &clears) && !(flags & ~IDLE_FLAGS));
}

/* The last choice of atime wins, and relatime is what remains when there is none. */
static void apply_flags(struct options *options, unsigned long flags, bool clears)
{
	options->mount_flags &= ~(!clears && flags & ATIME_FLAGS ? ATIME_FLAGS : flags);
	if (!clears)
		options->mount_flags |= flags & ~(unsigned long)MS_RELATIME;
}

static bool apply_word(struct options *options, const char *name)
{
	unsigned long flags;
	bool clears;
	if (mount_word_flags(name, &flags, &clears) && !(flags & ~HEEDED_FLAGS)) {
		apply_flags(options, flags, clears);
		return true;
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
	if (has_no_effect(name))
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
