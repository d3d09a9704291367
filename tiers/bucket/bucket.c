#include "tiers/bucket/bucket.h"

#include <errno.h>

#include "tiers/bucket/readahead.h"

#define GUESS_PATIENCE SECOND
#define AWAY_AFTER (2 * SECOND)

struct bucket {
	struct remote remote;
	struct spool *spool;
	struct courier *courier;
	struct sender *sender;
	struct readahead *readahead;
	struct counters *counters;
	uint64_t store_id;
};

static ssize_t get_segment(void *context, uint32_t segment, struct s3_range *range, bool is_guess)
{
	struct bucket *bucket = context;
	struct error error;
	struct s3_call call = {
		MIN(is_guess ? GUESS_PATIENCE : backing_patience(), bucket->remote.patience_ns),
		&error};
	if (is_guess &&
	    (segment >= courier_sent_end(bucket->courier) || s3_silent_ns(bucket->remote.s3)))
		return -EAGAIN;
	ssize_t got = s3_get(bucket->remote.s3, courier_segment_name(bucket->courier, segment).text,
			     range, call);
	/* A missing one too: a store that has taken over may have cleaned it away. */
	if (got < 0 && !is_guess)
		sender_suspect(bucket->sender);
	return got;
}

static ssize_t read_sent(void *context, uint32_t segment, uint64_t offset, uint8_t *buffer,
			 size_t length)
{
	struct bucket *bucket = context;
	struct s3_range range = {.offset = offset, .length = length};
	range.buffer = buffer;
	return backing_patience() ? readahead_read(bucket->readahead, segment, range) : -EREMOTE;
}

static int size_sent(void *context, uint32_t segment, uint64_t *size)
{
	struct bucket *bucket = context;
	struct s3_range range = {.length = 1, .buffer = &(uint8_t){0}};
	if (spool_is_dead(bucket->spool, segment))
		return -ENOENT;
	ssize_t got = backing_patience() ? get_segment(bucket, segment, &range, false) : -EREMOTE;
	*size = range.object_bytes;
	return (int)MIN(got, 0);
}

static void name_sent(void *context, uint32_t segment, char name[OBJECT_PATH_BYTES])
{
	const struct bucket *bucket = context;
	snprintf(name, OBJECT_PATH_BYTES, "%s/%s", s3_url(bucket->remote.s3),
		 courier_segment_name(bucket->courier, segment).text);
}

void bucket_close(struct bucket *bucket)
{
	if (!bucket)
		return;
	sender_destroy(bucket->sender);
	readahead_destroy(bucket->readahead);
	courier_destroy(bucket->courier);
	s3_close(bucket->remote.s3);
	spool_destroy(bucket->spool);
	free(bucket);
}

int bucket_open(const struct bucket_config *config, struct bucket **opened, struct error *error)
{
	struct position position = {0};
	struct s3 *s3 = NULL;
	int result = s3_open(config->url, config->s3, config->counters, &s3, error);
	if (!result && config->is_new)
		position = position_first(config->store_id);
	else if (!result)
		result = position_load(&position, config->spool, error);
	if (!result && position.manifest.store_id != config->store_id)
		result = error_set(error, -EEXIST, "%s/" POSITION_NAME " belongs to another store",
				   config->spool);
	if (result) {
		manifest_free(&position.manifest);
		s3_close(s3);
		return result;
	}
	struct bucket *bucket = *opened = must_calloc(1, sizeof *bucket);
	bucket->store_id = config->store_id;
	bucket->counters = config->counters;
	counter_set(&config->counters->bucket_fenced, position.was_fenced);
	bucket->remote = (struct remote){s3, config->patience_ns, config->cipher};
	bucket->spool = spool_create(
		config->spool, (struct sent_segments){read_sent, size_sent, name_sent, bucket},
		config->counters);
	bucket->courier = courier_create(position, bucket->spool, &bucket->remote);
	bucket->sender = sender_create((struct sender_parts){bucket->courier, bucket->spool, s3,
							     config->counters, config->reporter});
	bucket->readahead =
		readahead_create((struct segment_source){get_segment, bucket}, s3_parallelism(s3));
	return 0;
}

struct backing *bucket_backing(struct bucket *bucket)
{
	return spool_backing(bucket->spool);
}

static struct remote in_haste(const struct bucket *bucket)
{
	struct remote remote = bucket->remote;
	remote.patience_ns = MIN(remote.patience_ns, FIRST_PATIENCE);
	return remote;
}

int bucket_check_vacant(struct bucket *bucket, struct error *error)
{
	struct remote remote = in_haste(bucket);
	return remote_check_vacant(&remote, error);
}

int bucket_probe(struct bucket *bucket, struct error *error)
{
	return remote_probe(&bucket->remote, error);
}

int bucket_claim(struct bucket *bucket, struct error *error)
{
	struct position position = position_first(bucket->store_id);
	int result = position_save(&position, spool_backing(bucket->spool)->location, error);
	manifest_free(&position.manifest);
	return result;
}

int bucket_check(struct bucket *bucket, bool may_mend, struct error *error)
{
	struct remote remote = in_haste(bucket);
	int result = courier_check(bucket->courier, &remote, may_mend, error);
	counter_set(&bucket->counters->bucket_fenced, courier_was_fenced(bucket->courier));
	if (result && result != -ESTALE && courier_was_fenced(bucket->courier))
		return error_set(
			error, -ESTALE,
			"%s has been taken over by another store, so this one is fenced. It can only "
			"be read, with the option ro",
			s3_url(remote.s3));
	return result;
}

struct bucket_reach bucket_reach(const struct bucket *bucket)
{
	return bucket ? courier_reach(bucket->courier) : (struct bucket_reach){0};
}

int bucket_start(struct bucket *bucket)
{
	return bucket ? sender_start(bucket->sender) : 0;
}

void bucket_publish(struct bucket *bucket, struct publication publication)
{
	if (bucket)
		sender_publish(bucket->sender, publication);
}

int bucket_await_room(struct bucket *bucket, uint64_t limit, bool outlasts_failures,
		      struct error *error)
{
	return bucket ? sender_await_room(bucket->sender, limit, outlasts_failures, error) : 0;
}

int bucket_flush(struct bucket *bucket, struct error *error)
{
	return bucket ? sender_flush(bucket->sender, error) : 0;
}

void bucket_stop_waiting(struct bucket *bucket)
{
	if (bucket)
		sender_stop_waiting(bucket->sender);
}

struct bucket_status bucket_status(struct bucket *bucket)
{
	if (!bucket)
		return (struct bucket_status){0};
	uint64_t since = spool_unsent_since_ns(bucket->spool);
	struct bucket_status status = {.behind_ns = since ? MAX(monotonic_ns() - since, 1) : 0,
				       .trouble = sender_trouble(bucket->sender)};
	if (!status.trouble.text[0] && bucket->counters->bucket_fenced)
		error_format(&status.trouble,
			     "%s has been taken over by another store, so this one is fenced",
			     s3_url(bucket->remote.s3));
	if (!status.trouble.text[0] && s3_silent_ns(bucket->remote.s3) > AWAY_AFTER)
		error_format(&status.trouble, "%s does not answer", s3_url(bucket->remote.s3));
	return status;
}

struct listing {
	struct bucket *bucket;
	struct bucket_visitor visitor;
};

static void take_name(void *context, const char *name)
{
	const struct listing *listing = context;
	const struct bucket *bucket = listing->bucket;
	const struct bucket_visitor *visitor = &listing->visitor;
	uint64_t epoch;
	uint32_t number;
	if (!segment_name_parse(name, &epoch, &number))
		return;
	bool is_own = strcmp(name, courier_segment_name(bucket->courier, number).text) == 0;
	if (is_own && !spool_is_dead(bucket->spool, number))
		numbers_add(visitor->segments, number);
	if (is_own || !visitor->stray)
		return;
	char url[OBJECT_PATH_BYTES];
	snprintf(url, sizeof url, "%s/%s", s3_url(bucket->remote.s3), name);
	visitor->stray(visitor->context, url);
}

int bucket_list(struct bucket *bucket, struct bucket_visitor visitor, struct error *error)
{
	struct s3_listing listing = {.folder = SEGMENT_FOLDER,
				     .visit = take_name,
				     .context = &(struct listing){bucket, visitor}};
	return bucket ? s3_list(bucket->remote.s3, &listing, remote_call(&bucket->remote, error))
		      : 0;
}

int bucket_verify(struct bucket *bucket, struct error *error)
{
	return bucket ? courier_verify(bucket->courier, error) : 0;
}
