#include "tiers/store/home/fetch.h"

#include <errno.h>
#include <unistd.h>

#include "tiers/bucket/takeover.h"
#include "tiers/io/persist.h"
#include "tiers/store/home/devices.h"
#include "tiers/store/home/home.h"
#include "tiers/store/home/place.h"

#define SPOOL_DRAFT HOME_SPOOL ".new"

struct fetch {
	const struct options *options;
	char store[PATH_MAX], spool[PATH_MAX], draft[PATH_MAX];
	struct remote remote;
	struct cipher *cipher;
	struct backing_label label;
};

static int open_cipher(struct fetch *fetch, struct error *error)
{
	const struct superblock *origin = &fetch->label.superblock;
	const char *url = s3_url(fetch->remote.s3);
	if (superblock_is_encrypted(origin))
		return cipher_open(fetch->options->key_file, &origin->keying, url, &fetch->cipher,
				   error);
	return fetch->options->key_file[0]
		       ? error_set(
				 error, -EINVAL,
				 "%s says that it is not encrypted. Drop key_file= only if that is true",
				 url)
		       : 0;
}

/* The label that says how to derive the key is in the pack, which the key then vouches for. */
static int unlock(struct fetch *fetch, struct error *error)
{
	struct manifest newest;
	struct remote hasty = fetch->remote;
	hasty.patience_ns = MIN(hasty.patience_ns, FIRST_PATIENCE);
	int result = takeover_find_newest(&hasty, &newest, error);
	if (!result && backing_label_decode(newest.label.items, newest.label.count, &fetch->label))
		result = error_set(
			error, -EUCLEAN, "the label in %s/%s is damaged, or of a later release",
			s3_url(hasty.s3), holder_name((struct holder){.pack = newest.number}).text);
	manifest_free(&newest);
	if (!result)
		result = open_cipher(fetch, error);
	fetch->remote.cipher = fetch->cipher;
	return result;
}

/* Whatever can refuse the new store must do so before the old one is fenced. */
static int check_options(const struct fetch *fetch, struct error *error)
{
	struct home *home = must_calloc(1, sizeof *home);
	home->fd = home->backing_fd = -1;
	home->is_new = true;
	memcpy(home->path, fetch->store, sizeof home->path);
	home->found = home->wanted = superblock_derive(&fetch->label.superblock);
	int result = place_backing(home, fetch->options, error);
	if (!result)
		result = devices_inspect(home, fetch->options, error);
	home_close(home);
	free(home);
	return result;
}

static int make_spool(const struct fetch *fetch, const struct progress *progress,
		      struct error *error)
{
	int result = directory_make(fetch->store, error);
	int lock = result ? result : directory_lock(fetch->store);
	if (lock < 0)
		return result ? result : error_errno(error, lock, "cannot lock %s", fetch->store);
	persist_remove_directory(fetch->draft);
	result = directory_make(fetch->draft, error);
	if (!result)
		result = takeover_run(
			&(struct takeover){.remote = &fetch->remote,
					   .store_id = fetch->label.superblock.store_id,
					   .spool = fetch->draft,
					   .salvages = fetch->options->salvage,
					   .progress = progress},
			error);
	if (result)
		persist_remove_directory(fetch->draft);
	else if ((result = persist_rename(fetch->draft, fetch->spool)) ||
		 (result = persist_sync_directory(fetch->store)))
		error_format_errno(error, result, "cannot make %s", fetch->spool);
	close(lock);
	return result;
}

int fetch_spool(const char *path, const struct options *options, const struct progress *progress,
		struct error *error)
{
	struct fetch fetch = {.options = options, .remote.patience_ns = options->s3_timeout_ns};
	struct counters uncounted = {0};
	char superblock[PATH_MAX];
	int result = path_resolve(fetch.store, path, error);
	if (!result)
		result = path_join(superblock, fetch.store, SUPERBLOCK_NAME, error);
	if (!result)
		result = path_join(fetch.spool, fetch.store, HOME_SPOOL, error);
	if (!result)
		result = path_join(fetch.draft, fetch.store, SPOOL_DRAFT, error);
	if (result || access(superblock, F_OK) == 0 || access(fetch.spool, F_OK) == 0)
		return result;
	result = directory_check_only(fetch.store, SUPERBLOCK_NAME, "/" SPOOL_DRAFT "/",
				      "the new store's directory", error);
	if (!result)
		result = s3_open(options->backing, &options->s3, &uncounted, &fetch.remote.s3,
				 error);
	if (!result)
		result = unlock(&fetch, error);
	if (!result)
		result = check_options(&fetch, error);
	if (!result)
		result = make_spool(&fetch, progress, error);
	s3_close(fetch.remote.s3);
	cipher_destroy(fetch.cipher);
	return result ? result : 1;
}
