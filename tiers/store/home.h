/*
 * Where a store's parts are, and the proof that they are its own. Inspecting writes nothing, so
 * whatever is refused is left as it was; preparing comes only after every check has passed.
 */
#pragma once

#include "tiers/log/label.h"
#include "tiers/options.h"
#include "tiers/store/files.h"
#include "tiers/store/superblock.h"

#define HOME_DATABASE "meta"
#define HOME_RESERVE "reserve"
#define HOME_NVM "nvm"
#define HOME_BACKING "backing"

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
	char path[PATH_MAX], backing[PATH_MAX];
	int fd, backing_fd; /* hold the locks; -1 while the directory is missing */
	uint64_t owner;	    /* tells this directory from any copy of it */
	bool on_dax;
	dev_t backing_disk;

	bool is_new;	      /* has no superblock */
	bool superblock_worn; /* one of its copies is damaged */
	bool backing_claimed; /* its label names this store and this copy */
	struct superblock found, wanted;

	uint64_t log_size;
	unsigned device_count;
	struct device devices[NVM_MAX_DEVICES];
};

/* home.c. Call home_close whatever home_inspect returns. */
MUST_CHECK int home_inspect(struct home *home, const char *path, const struct options *options,
			    struct error *error);
/* Makes the directories of a store that is forming, and claims the backing directory. */
MUST_CHECK int home_prepare(struct home *home, struct error *error);
/* Makes `wanted` the superblock. */
MUST_CHECK int home_remember(struct home *home, struct error *error);
void home_close(struct home *home);
/* Gives the path to use, and the one to remember. */
MUST_CHECK int home_place(const struct home *home, const char *named, bool is_remembered,
			  char path[PATH_MAX], char remembered[PATH_MAX], struct error *error);
MUST_CHECK int backing_label_write(const char *backing, uint64_t store_id, uint64_t owner,
				   struct error *error);

/* devices.c */
MUST_CHECK int devices_inspect(struct home *home, const struct options *options,
			       struct error *error);
bool device_has_shape(const struct home *home, unsigned index);
/* Sizes and labels it afresh. On the first device, that starts an empty log at `position`. */
MUST_CHECK int device_format(struct home *home, unsigned index, const struct options *options,
			     uint64_t position, struct error *error);
/* Readies a device that holds no log. */
MUST_CHECK int device_prepare_spare(struct home *home, unsigned index,
				    const struct options *options, struct error *error);
void device_close(struct device *device);
