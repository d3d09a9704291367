#include "tiers/options/options.h"

#include <assert.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/mount.h>

#include "tiers/options/generic_options.h"

enum { MAX_COMPRESS_LEVEL = 19, MAX_OPTION_BYTES = PATH_MAX + 64 };

struct row {
	struct option_text text;
	/* On failure it says in `wanted` what the value should be. */
	bool (*parse)(const struct row *row, const char *value, void *field, struct error *wanted);
	size_t offset, size;
	uint64_t minimum, maximum; /* of a size; maximum 0: none */
	unsigned first_choice;	   /* the enumerator of the first word in `syntax` */
	bool decided_at_mount;	   /* `initial` describes the default; the field stays zero */
	bool free_on_remount;	   /* it only matters while mounting */
};

static bool parse_flag(UNUSED const struct row *row, UNUSED const char *value, void *field,
		       UNUSED struct error *wanted)
{
	*(bool *)field = true;
	return true;
}

static bool parse_switch(UNUSED const struct row *row, const char *value, void *field,
			 struct error *wanted)
{
	bool yes = strcasecmp(value, "yes") == 0;
	if (!yes && strcasecmp(value, "no") != 0) {
		error_format(wanted, "yes or no");
		return false;
	}
	*(bool *)field = yes;
	return true;
}

/* The row's syntax lists the words in the order of their enumerators. */
static bool parse_choice(const struct row *row, const char *value, void *field,
			 struct error *wanted)
{
	unsigned choice = row->first_choice;
	for (const char *word = row->text.syntax; *word; choice++) {
		size_t length = strcspn(word, "|");
		if (length == strlen(value) && strncasecmp(word, value, length) == 0) {
			assert(row->size == sizeof choice);
			memcpy(field, &choice, sizeof choice);
			return true;
		}
		word += length + (word[length] == '|');
	}
	error_format(wanted, "one of %s", row->text.syntax);
	return false;
}

static void want_bound(struct error *wanted, const char *side, uint64_t bytes, const char *value)
{
	bool is_bare = !value[strspn(value, "0123456789")];
	const char *unit = "KMG";
	for (bytes /= KIB; bytes % KIB == 0 && unit[1]; bytes /= KIB)
		unit++;
	error_format(wanted, "at %s %" PRIu64 "%c%s", side, bytes, *unit,
		     is_bare ? "; a number with no unit is bytes" : "");
}

static bool parse_size(const struct row *row, const char *value, void *field, struct error *wanted)
{
	uint64_t bytes = 0;
	int result = size_parse(value, &bytes);
	if (result) {
		error_format(wanted, result == -ERANGE ? "a size below 8192P"
						       : "a size such as 4096, 512M or 1.5G");
	} else if (bytes < row->minimum) {
		want_bound(wanted, "least", row->minimum, value);
	} else if (row->maximum && bytes > row->maximum) {
		want_bound(wanted, "most", row->maximum, value);
	} else {
		*(uint64_t *)field = bytes;
		return true;
	}
	return false;
}

/* Plain decimals only: strtod alone would also take signs, "nan" and hexadecimal. */
static bool read_decimal(const char *text, double maximum, double *number)
{
	char *end = NULL;
	double parsed = strtod(text, &end);
	if (text[strspn(text, "0123456789.")] || end == text || *end || parsed > maximum)
		return false;
	*number = parsed;
	return true;
}

static bool parse_probability(UNUSED const struct row *row, const char *value, void *field,
			      struct error *wanted)
{
	error_format(wanted, "a probability from 0 to 1, or auto");
	if (strcasecmp(value, "auto") != 0)
		return read_decimal(value, 1, field);
	*(double *)field = -1;
	return true;
}

static bool parse_rate(UNUSED const struct row *row, const char *value, void *field,
		       struct error *wanted)
{
	error_format(wanted, "a number such as 3 or 0.5");
	return read_decimal(value, 1e9, field);
}

static bool parse_seconds(UNUSED const struct row *row, const char *value, void *field,
			  struct error *wanted)
{
	double seconds = 0;
	error_format(wanted, "a number of seconds, from 1");
	if (!read_decimal(value, 1e9, &seconds) || seconds < 1)
		return false;
	*(uint64_t *)field = (uint64_t)(seconds * (double)SECOND);
	return true;
}

static bool parse_compression(UNUSED const struct row *row, const char *value, void *field,
			      struct error *wanted)
{
	double level = 1;
	if (strcasecmp(value, "none") == 0) {
		level = 0;
	} else if (strcasecmp(value, "zstd") != 0 &&
		   (strncasecmp(value, "zstd:", 5) != 0 || strchr(value, '.') ||
		    !read_decimal(value + 5, MAX_COMPRESS_LEVEL, &level) || level < 1)) {
		error_format(wanted, "none, zstd, or zstd:LEVEL with a level from 1 to %d",
			     MAX_COMPRESS_LEVEL);
		return false;
	}
	*(int *)field = (int)level;
	return true;
}

static bool parse_path(const struct row *row, const char *value, void *field, struct error *wanted)
{
	if (strlen(value) >= row->size) {
		error_format(wanted, "fewer than %zu bytes", row->size);
		return false;
	}
	strncpy(field, value, row->size);
	return true;
}

static bool parse_paths(const struct row *row, const char *value, void *field, struct error *wanted)
{
	unsigned count = 1;
	for (const char *colon = value; (colon = strchr(colon, ':')); colon++)
		count++;
	if (count > NVM_MAX_DEVICES || *value == ':' || strstr(value, "::") ||
	    value[strlen(value) - 1] == ':') {
		error_format(wanted, "1 to %d paths joined by ':'", NVM_MAX_DEVICES);
		return false;
	}
	return parse_path(row, value, field, wanted);
}

#define FIELD(member, parser) \
	.parse = (parser), .offset = offsetof(struct options, member), \
	.size = sizeof(((struct options *)NULL)->member)
#define FLAG(member, help) \
	{ \
		{#member, NULL, "off", help, false}, FIELD(member, parse_flag), \
			.decided_at_mount = true, .free_on_remount = true \
	}
#define PROBABILITY(member, help) \
	{ \
		{#member, "P|auto", "auto", help, true}, FIELD(cache.member, parse_probability) \
	}

static const struct row table[] = {
	FLAG(create, "Make the filesystem if STORE is missing or empty; open it if it is one. "
		     "Without this an empty STORE is an error, since its disk may not be mounted."),
	{{"nvm", "PATH[:PATH...]", "a file in STORE",
	  "A file on a DAX mount, a DAX device, or a file or block device on a fast drive. The "
	  "first holds the log. Remembered by the store. Anything holding other data is refused.",
	  false},
	 FIELD(nvm, parse_paths),
	 .decided_at_mount = true},
	{{"nvm_size", "SIZE", "512M",
	  "NVM to use on each path: the log, the page tier, and a few percent for that tier's map. Remembered by the store; may change "
	  "after a clean unmount.",
	  false},
	 FIELD(nvm_size, parse_size),
	 .minimum = MIB,
	 .decided_at_mount = true},
	{{"log_size", "SIZE", "a quarter of nvm_size",
	  "Size of the log, at least 1M. Remembered by the store; may change after a clean "
	  "unmount.",
	  false},
	 FIELD(log_size, parse_size),
	 .minimum = MIB,
	 .decided_at_mount = true},
	{{"nvm_media", "auto|emulate", "auto",
	  "emulate treats a file, usually on tmpfs, as persistent memory. That is not safe "
	  "against power loss.",
	  false},
	 FIELD(nvm_media, parse_choice)},
	{{"durability", "write|fsync", "write on DAX and emulated NVM, otherwise fsync",
	  "With write, every operation that has returned survives power loss. With fsync, what "
	  "came before an fsync does, and the rest within about two seconds.",
	  false},
	 FIELD(durability, parse_choice),
	 .first_choice = DURABILITY_WRITE,
	 .decided_at_mount = true},
	{{"syncfs", "yes|no", "no",
	  "Make syncfs and sync durable (Linux 6.18), and umount wait for the drain. Root only; "
	  "the mount then shows as fuseblk.nvtierfs on a loop device.",
	  false},
	 FIELD(syncfs, parse_switch)},
	{{"backing", "DIR|s3://BUCKET/PREFIX", "a directory in STORE",
	  "Where the segments go: a directory, which may be a network mount, or a bucket. Remembered "
	  "by the store.",
	  false},
	 FIELD(backing, parse_path),
	 .decided_at_mount = true},
	{{"s3_endpoint", "URL", "Amazon's", "The bucket's server. Remembered by the store.", false},
	 FIELD(s3.endpoint, parse_path),
	 .decided_at_mount = true},
	{{"s3_region", "NAME", "us-east-1", "The bucket's region. Remembered by the store.", false},
	 FIELD(s3.region, parse_path),
	 .decided_at_mount = true},
	{{"s3_addressing", "auto|path|virtual", "auto",
	  "Whether the bucket is named in the path or the host name. auto is path with s3_endpoint or "
	  "a dot in the name. Remembered by the store.",
	  false},
	 FIELD(s3.addressing, parse_choice),
	 .first_choice = ADDRESSING_AUTO,
	 .decided_at_mount = true},
	{{"s3_credentials", "FILE", "the AWS_ variables, then ~/.aws/credentials",
	  "A file in the form of ~/.aws/credentials. The store remembers its path.", false},
	 FIELD(s3.credentials, parse_path),
	 .decided_at_mount = true},
	{{"s3_timeout", "SECONDS", "60",
	  "How long a read or a drain waits for a bucket that is away, before it fails.", false},
	 FIELD(s3_timeout_ns, parse_seconds)},
	{{"spool_size", "SIZE", "1G",
	  "Data that may wait in STORE for the bucket, before checkpoints wait too.", false},
	 FIELD(spool_size, parse_size),
	 .minimum = MIB},
	{{"key_file", "FILE", "none",
	  "Encrypts the backing of a new store with the passphrase or random bytes in this file. The "
	  "store remembers its path.",
	  false},
	 FIELD(key_file, parse_path),
	 .decided_at_mount = true},
	{{"capacity", "SIZE", "the backing filesystem's",
	  "Limit on stored and preallocated bytes; df shows it.", false},
	 FIELD(capacity, parse_size),
	 .decided_at_mount = true},
	{{"segment_size", "SIZE", "32M", "Size at which a segment is sealed, from 64K to 256M.",
	  false},
	 FIELD(segment_size, parse_size),
	 .minimum = 64 * KIB,
	 .maximum = 256 * MIB},
	{{"compress", "zstd[:LEVEL]|none", "zstd",
	  "Compression of new data. LEVEL is 1, the default, to 19.", false},
	 FIELD(compress_level, parse_compression)},
	{{"dictionary", "yes|no", "yes",
	  "Train zstd dictionaries on the data, and use them where they help.", false},
	 FIELD(dictionary, parse_switch)},
	{{"dram", "SIZE", "256M", "The DRAM cache; 0 turns it off.", true},
	 FIELD(cache.dram, parse_size)},
	{{"meta_cache", "SIZE", "64M", "Memory for the metadata database.", false},
	 FIELD(meta_cache, parse_size)},
	{{"kernel_cache", "yes|no", "yes",
	  "Whether a file's data stays in the kernel's page cache after its last close. O_DIRECT "
	  "bypasses that cache either way.",
	  false},
	 FIELD(kernel_cache, parse_switch)},
	{{"policy", "adaptive|lru|2q|tinylfu|logging|paging", "adaptive",
	  "What the DRAM cache and the page tier keep.", true},
	 FIELD(cache.policy, parse_choice)},
	PROBABILITY(dr, "Probability that a page read is copied to DRAM."),
	PROBABILITY(dw, "Probability that a page written is copied to DRAM."),
	PROBABILITY(nr, "Probability that a page read from backing is copied to the page tier."),
	PROBABILITY(nw, "Probability that a page written is copied to the page tier."),
	{{"nvm_admission", "yes|no", "yes",
	  "Admit to the page tier only what was seen recently, which saves wear.", true},
	 FIELD(cache.nvm_admission, parse_switch)},
	{{"nvm_dwpd", "N", "0",
	  "Budget for page-tier writes, in drive writes per day; 0 for no limit.", true},
	 FIELD(cache.nvm_dwpd, parse_rate)},
	{{"poll", "yes|no", "yes",
	  "Poll for the next request briefly before sleeping: less latency, more CPU when busy.",
	  false},
	 FIELD(poll, parse_switch)},
	{{"supervise", "yes|no", "yes, or no with foreground",
	  "Keep the mount, and start the daemon again, if it dies. nvtier-ctl restart needs it.",
	  false},
	 FIELD(supervise, parse_choice),
	 .first_choice = SUPERVISE_YES,
	 .decided_at_mount = true,
	 .free_on_remount = true},
	FLAG(discard_log, "Mount at the last checkpoint although the log is missing or damaged. "
			  "What only the log held is lost."),
	FLAG(salvage,
	     "Go on with what is left where both copies of the metadata are damaged or out of date; "
	     "mostly for fsck.nvtierfs -y and nvtier-ctl restore. Files may be lost, or as they were earlier."),
	FLAG(adopt, "Take over the NVM and backing directory of the store that this one was "
		    "copied or moved from. The original must never be mounted again."),
	FLAG(foreground, "Stay attached and log to standard error instead of syslog."),
};

static const struct row *find_row(const char *name)
{
	for (size_t i = 0; i < COUNT_OF(table); i++)
		if (strcmp(name, table[i].text.name) == 0)
			return &table[i];
	return NULL;
}

static int apply_row(struct options *options, const struct row *row, const char *value,
		     struct error *error)
{
	const char *name = row->text.name;
	if (!row->text.syntax && value)
		return error_set(error, -EINVAL, "%s takes no value", name);
	if (row->text.syntax && (!value || !*value))
		return error_set(error, -EINVAL, "%s needs a value: %s=%s", name, name,
				 row->text.syntax);
	struct error wanted;
	if (!row->parse(row, value, (char *)options + row->offset, &wanted))
		return error_set(error, -EINVAL, "%s=%.200s: expected %s", name, value,
				 wanted.text);
	return 0;
}

void options_init(struct options *options)
{
	memset(options, 0, sizeof *options);
	options->mount_flags = MS_NOSUID | MS_NODEV;
	for (const struct row *row = table; row < table + COUNT_OF(table); row++) {
		struct error error;
		if (!row->decided_at_mount && apply_row(options, row, row->text.initial, &error))
			abort();
	}
}

struct assignment {
	char name[MAX_OPTION_BYTES];
	const char *value; /* within `name`, after its end; NULL if there was no '=' */
};

/*
 * Takes one option off the front of `*list`. As for mount(8), double quotes protect commas. Not
 * libmount's splitter: it drops an unclosed quote in silence, and its releases differ on a
 * backslash before a comma.
 */
static int take_assignment(const char **list, struct assignment *taken, struct error *error)
{
	const char *next = *list;
	size_t length = 0;
	bool quoted = false;
	for (; *next && (quoted || *next != ','); next++) {
		if (*next == '"')
			quoted = !quoted;
		else if (length < sizeof taken->name - 1)
			taken->name[length++] = *next;
		else
			return error_set(error, -EINVAL, "%.40s... is too long", *list);
	}
	if (quoted)
		return error_set(error, -EINVAL, "%.200s: a quote is not closed", *list);
	*list = next + (*next == ',');

	taken->name[length] = '\0';
	char *equals = strchr(taken->name, '=');
	if (equals)
		*equals = '\0';
	taken->value = equals ? equals + 1 : NULL;
	return 0;
}

static int refuse_unknown(const char *name, struct error *error)
{
	return error_set(error, -EINVAL,
			 "unknown option '%.200s'; mount.nvtierfs --help lists them", name);
}

static int refuse_change(const char *name, struct error *error)
{
	return error_set(error, -EINVAL, "%s cannot change while mounted; unmount and mount again",
			 name);
}

int options_parse(struct options *options, const char *list, bool sloppy, struct error *error)
{
	while (*list) {
		struct assignment taken;
		int result = take_assignment(&list, &taken, error);
		if (result)
			return result;
		if (!*taken.name && !taken.value)
			continue;
		const struct row *row = find_row(taken.name);
		result = row ? apply_row(options, row, taken.value, error)
			     : generic_option_apply(options, taken.name, taken.value, error);
		if (result == -ENOENT)
			result = sloppy ? 0 : refuse_unknown(taken.name, error);
		if (result)
			return result;
	}
	return 0;
}

int options_set_live(struct cache_options *options, const char *assignment, struct error *error)
{
	struct options changed = {.cache = *options};
	do {
		struct assignment taken;
		int result = take_assignment(&assignment, &taken, error);
		if (result)
			return result;
		const struct row *row = find_row(taken.name);
		if (!row && generic_option_apply(&changed, taken.name, NULL, error) == -ENOENT)
			return refuse_unknown(taken.name, error);
		if (!row || !row->text.live)
			return refuse_change(taken.name, error);
		result = apply_row(&changed, row, taken.value, error);
		if (result)
			return result;
	} while (*assignment);
	*options = changed.cache;
	return 0;
}

void options_select_live(const char *list, char *live)
{
	struct assignment taken;
	struct error error;
	for (const char *start = list; *list && !take_assignment(&list, &taken, &error);
	     start = list) {
		const struct row *row = find_row(taken.name);
		if (row && row->text.live)
			live = mempcpy(live, start, (size_t)(list - start));
	}
	*live = '\0';
}

int options_check_remount(const struct options *mounted, const struct options *wanted,
			  struct error *error)
{
	for (const struct row *row = table; row < table + COUNT_OF(table); row++)
		if (!row->text.live && !row->free_on_remount &&
		    memcmp((const char *)mounted + row->offset, (const char *)wanted + row->offset,
			   row->size) != 0)
			return refuse_change(row->text.name, error);
	if (mounted->read_only && !wanted->read_only)
		return error_set(error, -EINVAL,
				 "the store was opened read-only; unmount and mount again for rw");
	if (mounted->atime != wanted->atime ||
	    mounted->no_directory_atime != wanted->no_directory_atime)
		return refuse_change("the atime mode", error);
	if (mounted->sync != wanted->sync || mounted->dirsync != wanted->dirsync)
		return refuse_change("sync or dirsync", error);
	return 0;
}

void options_warn_of_slips(const struct options *options, options_warner *warn)
{
	for (const struct row *row = table; row < table + COUNT_OF(table); row++) {
		/* A row with a minimum has already refused what is too small for it. */
		if (row->parse != parse_size || row->minimum)
			continue;
		uint64_t bytes;
		struct error doubt;
		memcpy(&bytes, (const char *)options + row->offset, sizeof bytes);
		if (size_is_doubtful(row->text.name, bytes, &doubt))
			warn("WARNING: %s", doubt.text);
	}
}

const struct option_text *options_describe(size_t index)
{
	return index < COUNT_OF(table) ? &table[index].text : NULL;
}

const char *policy_name(enum policy_kind policy)
{
	static const char *const names[] = {
		[POLICY_ADAPTIVE] = "adaptive",
		[POLICY_LRU] = "lru",
		[POLICY_2Q] = "2q",
		[POLICY_TINYLFU] = "tinylfu",
		[POLICY_LOGGING] = "logging",
		[POLICY_PAGING] = "paging",
	};
	return names[policy];
}

const char *durability_name(enum durability durability)
{
	static const char *const names[] = {
		[DURABILITY_BY_MEDIUM] = "by medium",
		[DURABILITY_WRITE] = "write",
		[DURABILITY_FSYNC] = "fsync",
	};
	return names[durability];
}
