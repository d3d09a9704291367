/* Where a store's parts are. Only this folder, and opening, change it. */
#pragma once

#include "tiers/io/files.h"
#include "tiers/log/label.h"
#include "tiers/options/options.h"
#include "tiers/store/home/backing_label.h"

#define HOME_DATABASE "meta"
#define HOME_DRAFT HOME_DATABASE ".new" /* a database that is being built */
#define HOME_KEY_MARK "encrypted"	/* outlasts the superblock, whose spare is in the backing */
#define HOME_SPOOL "spool"
#define HOME_RESERVE "reserve"
#define HOME_SPARE_INODES HOME_RESERVE ".d"

enum device_content {
	DEVICE_MISSING,
	DEVICE_BLANK,
	DEVICE_DAMAGED, /* ours, with no label left */
	DEVICE_LABELLED,
	DEVICE_LOST, /* holds no log and cannot be used: the mount goes on without it */
};

struct device {
	char path[PATH_MAX];
	bool inside, remembered;
	enum device_content content;
	bool usable; /* open, with a label */
	struct media media;
	struct label label;
};

struct home {
	char path[PATH_MAX];
	char backing[PATH_MAX]; /* a directory; of a bucket, its spool */
	int fd, backing_fd;	/* hold the locks; -1 while the directory is missing */
	uint64_t owner;		/* tells this directory from any copy of it */
	bool on_dax;
	bool is_volatile; /* this directory or the backing is */
	dev_t disk, backing_disk;

	bool is_new;	      /* has no superblock */
	bool superblock_worn; /* one of its copies is damaged, or both are */
	bool backing_claimed; /* its label names this store and this copy */
	struct superblock found, wanted;
	struct cipher *cipher; /* NULL unless the backing is encrypted */
	struct backing_label label;
	bool label_worn;
	struct error label_loss; /* why there is none; the history must then show whose it is */

	uint64_t log_size;
	unsigned device_count;
	struct device devices[NVM_MAX_DEVICES];
};

/* Gives the path to use, and the one to remember. */
MUST_CHECK int home_place(const struct home *home, const char *named, bool is_remembered,
			  char path[PATH_MAX], char remembered[PATH_MAX], struct error *error);
/* Of a file that is only read. */
MUST_CHECK int home_remember_file(const char *named, char remembered[KEY_PATH_BYTES],
				  struct error *error);
/* Its directory or URL, for users. */
static inline const char *home_backing_name(const struct home *home)
{
	return superblock_has_bucket(&home->wanted) ? home->wanted.backing : home->backing;
}
