#include "tiers/bucket/takeover.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>

#include "meta/util/parallel.h"
#include "tiers/backing/directory.h"
#include "tiers/bucket/position.h"
#include "tiers/bucket/spool.h"
#include "tiers/io/files.h"
#include "tiers/io/persist.h"

enum { MOST_TRIES = 30 };

int takeover_find_newest(const struct remote *remote, struct manifest *manifest,
			 struct error *error)
{
	int result = -ENOENT;
	*manifest = (struct manifest){0};
	/* Its owner deletes each pack soon after the next. */
	for (int tries = 0; tries < MOST_TRIES && result == -ENOENT; tries++) {
		uint64_t newest;
		result = remote_find_newest(remote, 0, &newest, error);
		if (!result && !newest)
			return error_set(error, -ENOENT, "%s holds no store; check the prefix",
					 s3_url(remote->s3));
		if (!result)
			result = remote_get_manifest(remote, newest, manifest, error);
	}
	return result;
}

struct fetching {
	const struct takeover *takeover;
	struct manifest manifest;
	pthread_mutex_t lock; /* the next two, and the progress */
	ARRAY_OF(struct part) fetched;
	uint64_t done_bytes;
	uint64_t total_bytes;
};

static bool was_fetched(struct fetching *fetching, const struct part *part)
{
	bool is_found = false;
	pthread_mutex_lock(&fetching->lock);
	for (size_t i = 0; i < fetching->fetched.count && !is_found; i++) {
		const struct part *other = &fetching->fetched.items[i];
		is_found = other->checksum == part->checksum && other->offset == part->offset &&
			   other->length == part->length &&
			   object_compare(other->object, part->object) == 0;
	}
	pthread_mutex_unlock(&fetching->lock);
	return is_found;
}

/* A base that is still being written is of no use. */
static bool is_wanted(const struct manifest *manifest, struct object object)
{
	return object.kind != OBJECT_BASE || object.number == manifest->base;
}

static int write_part(const char *spool, const struct part *part, struct iovec bytes,
		      struct error *error)
{
	char path[OBJECT_PATH_BYTES];
	object_path(spool, part->object, path);
	int fd = persist_open(path, O_WRONLY | O_CREAT);
	int result = fd < 0 ? fd : persist_write(fd, &bytes, 1, part->offset);
	if (!result)
		result = persist_sync(fd);
	if (fd >= 0)
		persist_close(fd);
	return result ? error_errno(error, result, "cannot write %s", path) : 0;
}

static int fetch_part(void *context, size_t index, struct error *error)
{
	struct fetching *fetching = context;
	const struct takeover *takeover = fetching->takeover;
	const struct part *part = &fetching->manifest.parts.items[index];
	if (!is_wanted(&fetching->manifest, part->object) || was_fetched(fetching, part))
		return 0;
	struct iovec bytes = {must_realloc(NULL, part->length), part->length};
	int fault = remote_get_part(takeover->remote, part, bytes.iov_base, error);
	int result = fault == -EUCLEAN && takeover->salvages ? 0 : fault;
	if (!result)
		result = write_part(takeover->spool, part, bytes, error);
	free(bytes.iov_base);
	if (result)
		return result;
	pthread_mutex_lock(&fetching->lock);
	if (!fault)
		array_add(&fetching->fetched, *part);
	fetching->done_bytes += part->length;
	result = progress_step(takeover->progress, fetching->done_bytes,
			       MAX(fetching->done_bytes, fetching->total_bytes));
	pthread_mutex_unlock(&fetching->lock);
	return result ? error_set(error, result, "the restore was cancelled") : 0;
}

static void remove_if_unnamed(void *context, struct object object)
{
	const struct fetching *fetching = context;
	char path[OBJECT_PATH_BYTES];
	for (size_t i = 0; i < fetching->manifest.parts.count; i++)
		if (object_compare(fetching->manifest.parts.items[i].object, object) == 0)
			return;
	object_path(fetching->takeover->spool, object, path);
	persist_unlink(path);
}

/* -EAGAIN if the owner has moved on. */
static int claim(const struct fetching *fetching, struct position *position, struct error *error)
{
	const struct remote *remote = fetching->takeover->remote;
	struct manifest *manifest = &position->manifest;
	*manifest = manifest_copy(&fetching->manifest);
	manifest->number++;
	manifest->id = random_u64() | 1;
	array_add(&manifest->epochs, (struct epoch){manifest->number, manifest->sealed_end});
	uint8_t *bytes = must_realloc(NULL, manifest_length(manifest));
	int result = remote_create_pack(remote, manifest, bytes, manifest_length(manifest), error);
	free(bytes);
	/* The number may have been free only because the owner is far ahead, and has deleted it. */
	struct manifest arrived;
	if (!result || result == -EEXIST)
		result = position_check(position, remote, true, &arrived, error);
	return result == -ESTALE || result == -ENODATA ? -EAGAIN : result;
}

static int explain_damage(const struct fetching *fetching, struct error *error)
{
	struct manifest newest;
	struct error cause = *error;
	int result = takeover_find_newest(fetching->takeover->remote, &newest, error);
	bool has_moved = newest.number != fetching->manifest.number;
	manifest_free(&newest);
	if (result || has_moved)
		return result ? result : -EAGAIN;
	return error_set(
		error, -EUCLEAN,
		"%s. Put a true copy back, or scrub the bucket's own store, or add the option "
		"salvage to go on with what can be read",
		cause.text);
}

static int try_once(struct fetching *fetching, struct position *position, struct error *error)
{
	const struct takeover *takeover = fetching->takeover;
	manifest_free(&fetching->manifest);
	manifest_free(&position->manifest);
	int result = takeover_find_newest(takeover->remote, &fetching->manifest, error);
	if (result)
		return result;
	if (fetching->manifest.store_id != takeover->store_id)
		return error_set(error, -ESTALE, "%s now belongs to another store",
				 s3_url(takeover->remote->s3));
	fetching->total_bytes = 0;
	for (size_t i = 0; i < fetching->manifest.parts.count; i++)
		fetching->total_bytes += fetching->manifest.parts.items[i].length;
	result = parallel_run((struct parallel_job){fetch_part, fetching,
						    fetching->manifest.parts.count,
						    s3_parallelism(takeover->remote->s3)},
			      error);
	if (result == -EUCLEAN)
		return explain_damage(fetching, error);
	return result ? result : claim(fetching, position, error);
}

static int finish_spool(struct fetching *fetching, const struct position *position,
			struct error *error)
{
	const char *spool = fetching->takeover->spool;
	struct counters uncounted = {0};
	struct backing *files = directory_backing_create(spool, &uncounted);
	int result = files->ops->list(files, remove_if_unnamed, fetching);
	files->ops->destroy(files);
	for (size_t i = 0; i < position->manifest.dead.count && !result; i++)
		result = spool_mark_dead(spool, (uint32_t)position->manifest.dead.items[i]);
	if (result)
		return error_errno(error, result, "cannot write %s", spool);
	result = file_replace(spool, BACKING_LABEL, position->manifest.label.items,
			      position->manifest.label.count, error);
	return result ? result : position_save(position, spool, error);
}

int takeover_run(const struct takeover *takeover, struct error *error)
{
	struct fetching fetching = {.takeover = takeover, .lock = PTHREAD_MUTEX_INITIALIZER};
	struct position position = {0};
	int result = remote_probe(takeover->remote, error);
	if (result)
		return result;
	int tries = 0;
	do
		result = try_once(&fetching, &position, error);
	while (result == -EAGAIN && ++tries < MOST_TRIES);
	if (result == -EAGAIN)
		error_format(
			error,
			"%s is being written faster than it can be fetched; unmount its store, and try again",
			s3_url(takeover->remote->s3));
	if (!result)
		result = finish_spool(&fetching, &position, error);
	manifest_free(&position.manifest);
	manifest_free(&fetching.manifest);
	array_free(&fetching.fetched);
	return result;
}
