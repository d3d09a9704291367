/* Mount options. The table in options.c yields the parser, the defaults, help and manual. */
#pragma once

#include <limits.h>
#include <stdio.h>
#include <strings.h>

#include "meta/util/error.h"

enum { NVM_MAX_DEVICES = 8 };

enum nvm_media { NVM_MEDIA_AUTO, NVM_MEDIA_EMULATE };
enum durability { DURABILITY_BY_MEDIUM, DURABILITY_WRITE, DURABILITY_FSYNC };
enum supervision { SUPERVISE_IN_BACKGROUND, SUPERVISE_YES, SUPERVISE_NO };
enum atime_mode { ATIME_RELATIVE, ATIME_NEVER, ATIME_STRICT };
enum policy_kind {
	POLICY_ADAPTIVE,
	POLICY_LRU,
	POLICY_2Q,
	POLICY_TINYLFU,
	POLICY_LOGGING,
	POLICY_PAGING,
};

/* What nvtier-ctl set may change while mounted. */
struct cache_options {
	uint64_t dram;
	enum policy_kind policy;
	double dr, dw, nr, nw; /* negative: left to the policy */
	double nvm_dwpd;       /* 0: no limit */
	bool nvm_admission;    /* the page tier takes only what its ghost list has seen */
};

enum { KEY_PATH_BYTES = 1024, SHORT_PATH_BYTES = 384 };

#define BUCKET_SCHEME "s3://"

static inline bool names_bucket(const char *backing)
{
	return strncasecmp(backing, BUCKET_SCHEME, sizeof BUCKET_SCHEME - 1) == 0;
}

enum s3_addressing { ADDRESSING_REMEMBERED, ADDRESSING_AUTO, ADDRESSING_PATH, ADDRESSING_VIRTUAL };

/* Each is empty for "as remembered", and then for the default. */
struct s3_options {
	char endpoint[256], region[64], credentials[KEY_PATH_BYTES];
	enum s3_addressing addressing;
};

struct options {
	bool create, discard_log, foreground, read_only;
	bool adopt; /* take over the NVM and backing directory of the store this was copied from */
	bool salvage;
	char nvm[PATH_MAX];	       /* paths joined by ':'; empty: as remembered */
	char backing[PATH_MAX];	       /* empty: as remembered */
	char key_file[KEY_PATH_BYTES]; /* empty: as remembered */
	struct s3_options s3;
	uint64_t s3_timeout_ns, spool_size;
	uint64_t nvm_size, log_size; /* 0: as remembered, or the default */
	enum nvm_media nvm_media;
	enum durability durability;
	uint64_t capacity;     /* 0: the backing filesystem's */
	uint64_t meta_cache;   /* RocksDB and the extent cache; 64M */
	uint64_t segment_size; /* 32M */
	int compress_level;    /* 0: none; plain "zstd" is 1 */
	bool dictionary;       /* train and use zstd dictionaries; yes */
	bool kernel_cache;
	bool syncfs; /* mount as fuseblk, to which the kernel sends syncfs and unmounting */
	bool poll;   /* poll the FUSE channel briefly before sleeping; yes */
	enum supervision supervise;
	enum atime_mode atime;
	bool no_directory_atime;
	bool sync, dirsync; /* as mount(8) means them */
	struct cache_options cache;
	bool remount, allow_other, nofail;
	unsigned long mount_flags; /* mount(2)'s MS_ flags; at first libfuse's nosuid and nodev */
	char labels[768];	   /* SELinux's context= and its kin, each followed by ',' */
	char kernel_flags[1024];   /* the last three in libfuse's words, joined by ',' */
};

void options_init(struct options *options);
/* Applies a list such as mount -o takes. `sloppy` passes over unknown names. */
MUST_CHECK int options_parse(struct options *options, const char *list, bool sloppy,
			     struct error *error);
/* Applies one NAME=VALUE, refusing by name an option that cannot change while mounted. */
MUST_CHECK int options_set_live(struct cache_options *options, const char *assignment,
				struct error *error);
/* Copies from a valid list the options that may change while mounted. `live` is as long as it. */
void options_select_live(const char *list, char *live);
/* Refuses by name the first difference that a remount cannot make. */
MUST_CHECK int options_check_remount(const struct options *mounted, const struct options *wanted,
				     struct error *error);

typedef void options_warner(const char *format, ...) PRINTF_LIKE(1, 2);
/* Calls `warn` for each value that is valid but hardly what was meant. */
void options_warn_of_slips(const struct options *options, options_warner *warn);

struct option_text {
	const char *name;
	const char *syntax;  /* of the value; NULL for an option that takes none */
	const char *initial; /* the default */
	const char *help;
	bool live; /* options_set_live takes it */
};
/* The filesystem's own options in turn; NULL after the last. */
const struct option_text *options_describe(size_t index);

/* Binary sizes as people type them: 512M, 512mb, 1Gi, 1.5GiB, 4096. */
MUST_CHECK int size_parse(const char *text, uint64_t *bytes);
/* Whether the size of option `name` looks like a forgotten or mistaken unit; `doubt` says so. */
bool size_is_doubtful(const char *name, uint64_t bytes, struct error *doubt);
const char *policy_name(enum policy_kind policy);
const char *durability_name(enum durability durability);
