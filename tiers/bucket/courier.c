#include "tiers/bucket/courier.h"

#include <errno.h>

#include "meta/format.h"
#include "meta/util/buffers.h"
#include "meta/util/parallel.h"
#include "tiers/bucket/pack.h"

#define SEGMENTS_IN_MEMORY (128 * MIB)

struct courier {
	struct spool *spool;
	const struct remote *remote;
	struct epochs epochs; /* a mount adds none */
	struct buffers buffers;
	_Atomic uint32_t sent_end;
	atomic_bool must_resend;
	bool is_in_step;    /* the position is known to be the bucket's */
	bool is_unsaved;    /* it has advanced */
	bool has_strays;    /* there may be objects that nothing names */
	bool may_sweep;	    /* no attempt that relies on those can arrive any more */
	uint32_t last_safe; /* a segment that was growing, and is an object now */
	struct holders garbage;

	pthread_mutex_t lock; /* changes to the manifest, and reading it from another thread */
	struct position position;
};

struct courier *courier_create(struct position position, struct spool *spool,
			       const struct remote *remote)
{
	struct courier *courier = must_calloc(1, sizeof *courier);
	*courier = (struct courier){.spool = spool,
				    .remote = remote,
				    .epochs = position.manifest.epochs,
				    .buffers = BUFFERS_INITIALIZER,
				    .sent_end = position.manifest.sealed_end,
				    .has_strays = true,
				    .lock = PTHREAD_MUTEX_INITIALIZER,
				    .position = position};
	array_own(&courier->epochs);
	return courier;
}

void courier_rest(struct courier *courier)
{
	buffers_trim(&courier->buffers);
}

void courier_destroy(struct courier *courier)
{
	if (!courier)
		return;
	courier_rest(courier);
	array_free(&courier->epochs);
	array_free(&courier->garbage);
	manifest_free(&courier->position.manifest);
	free(courier);
}

struct remote_name courier_segment_name(const struct courier *courier, uint32_t segment)
{
	return segment_name(epochs_find(&courier->epochs, segment), segment);
}

uint32_t courier_sent_end(const struct courier *courier)
{
	return courier->sent_end;
}

struct bucket_reach courier_reach(const struct courier *courier)
{
	const struct manifest *manifest = &courier->position.manifest;
	return (struct bucket_reach){manifest->sequence, manifest->sealed_end, manifest->as_of_ns};
}

bool courier_was_fenced(const struct courier *courier)
{
	return courier->position.was_fenced;
}

/* Takes the manifest over. */
static void advance(struct courier *courier, struct manifest *manifest)
{
	struct holders former = manifest_holders(&courier->position.manifest);
	for (size_t i = 0; i < former.count; i++)
		array_add(&courier->garbage, former.items[i]);
	array_free(&former);
	pthread_mutex_lock(&courier->lock);
	manifest_free(&courier->position.manifest);
	courier->position.manifest = *manifest;
	pthread_mutex_unlock(&courier->lock);
	memset(courier->position.attempts, 0, sizeof courier->position.attempts);
	*manifest = (struct manifest){0};
	courier->is_unsaved = true;
}

int courier_check(struct courier *courier, const struct remote *remote, bool may_mend,
		  struct error *error)
{
	struct manifest arrived;
	int result =
		position_check(&courier->position, remote, !courier->is_in_step, &arrived, error);
	if (arrived.number)
		advance(courier, &arrived);
	if (result == -ENODATA && may_mend) {
		courier->must_resend = true;
		result = 0;
	}
	if (!result || result == -ESTALE)
		courier->position.was_fenced = result != 0;
	courier->is_in_step = result == 0;
	return result;
}

static int save_position(const struct courier *courier, struct error *error)
{
	return position_save(&courier->position, spool_backing(courier->spool)->location, error);
}

/* Once this mount has seen its store in the bucket, a pack that vanishes is only damage. */
static int check_and_remember(struct courier *courier, struct error *error)
{
	struct error ignored;
	int result = courier_check(courier, courier->remote,
				   courier->may_sweep || courier->must_resend, error);
	if (result == -ESTALE)
		(void)!save_position(courier, &ignored);
	return result;
}

static int note_outcome(struct courier *courier, int result)
{
	courier->is_in_step &= !result;
	courier->has_strays |= result != 0;
	return result;
}

struct errand {
	struct courier *courier;
	const struct cut *cut;
	const struct progress *evicted;
};

static struct source source_of(const struct courier *courier)
{
	return (struct source){courier->spool, courier->remote, &courier->position.manifest};
}

static int put_segment(struct courier *courier, struct object segment, uint64_t size,
		       struct error *error)
{
	struct source source = source_of(courier);
	size = MAX(size, align_up(source_sent_bytes(&source, segment), PAGE_BYTES));
	struct buffer buffer = buffers_take(&courier->buffers, align_up(size + 1, MIB));
	if (!buffer.bytes)
		return error_set(error, -ENOMEM, "there is no memory to send a segment");
	int result = source_load(&source, segment, 0, buffer.bytes, size, error);
	if (!result)
		result = s3_put(courier->remote->s3,
				courier_segment_name(courier, (uint32_t)segment.number).text,
				buffer.bytes, size, remote_call(courier->remote, error));
	buffers_give(&courier->buffers, buffer);
	return result;
}

static int send_segment(void *context, size_t index, struct error *error)
{
	const struct errand *errand = context;
	const struct held *held = &errand->cut->held.items[index];
	int result = put_segment(errand->courier, held->object, held->size, error);
	if (result)
		return result;
	spool_evict(errand->courier->spool, (uint32_t)held->object.number);
	return progress_step(errand->evicted, 0, 0);
}

/* The next pack will drop the parts of the segment that was growing, which the spool may have lost.
 */
static int rescue_segment(struct courier *courier, const struct cut *cut, struct error *error)
{
	struct source source = source_of(courier);
	uint32_t number = source.last->sealed_end;
	struct object segment = segment_object(number);
	bool is_safe = number == courier->last_safe || !source_sent_bytes(&source, segment) ||
		       spool_is_dead(courier->spool, number);
	for (size_t i = 0; i < cut->held.count; i++)
		is_safe |= object_compare(cut->held.items[i].object, segment) == 0;
	if (is_safe)
		return 0;
	struct s3_range range = {.length = 1, .buffer = &(uint8_t){0}};
	ssize_t got = s3_get(courier->remote->s3, courier_segment_name(courier, number).text,
			     &range, remote_call(courier->remote, error));
	int result = got == -ENOENT ? put_segment(courier, segment, 0, error) : (int)MIN(got, 0);
	courier->last_safe = result ? 0 : number;
	return result;
}

int courier_send_segments(struct courier *courier, const struct cut *cut,
			  const struct progress *evicted, struct error *error)
{
	const struct held *held = cut->held.items;
	size_t count = 0;
	uint64_t largest = 1;
	for (; count < cut->held.count && held[count].object.kind == OBJECT_SEGMENT &&
	       !held[count].is_growing;
	     count++)
		largest = MAX(largest, held[count].size);
	uint64_t threads =
		MIN(MAX(2, SEGMENTS_IN_MEMORY / largest), s3_parallelism(courier->remote->s3));
	int result = count || !courier->is_in_step ? check_and_remember(courier, error) : 0;
	if (!result)
		result = rescue_segment(courier, cut, error);
	if (!result)
		result = parallel_run((struct parallel_job){send_segment,
							    &(struct errand){courier, cut, evicted},
							    count, (unsigned)threads},
				      error);
	if (!result && count && held[0].object.number == courier->position.manifest.sealed_end)
		courier->last_safe = (uint32_t)held[0].object.number;
	if (!result && count)
		courier->sent_end =
			MAX(courier->sent_end, (uint32_t)held[count - 1].object.number + 1);
	return note_outcome(courier, result);
}

static int create_pack(struct courier *courier, struct pack *pack, struct error *error)
{
	uint64_t id = pack->manifest.id;
	struct source source = source_of(courier);
	int result = pack_fill(pack, &source, error);
	position_note_attempt(&courier->position, id);
	if (!result)
		result = save_position(courier, error);
	if (!result)
		result = remote_create_pack(courier->remote, &pack->manifest, pack->bytes,
					    pack->length, error);
	if (!result)
		advance(courier, &pack->manifest);
	if (result != -EEXIST)
		return result;
	/* It may be this very pack, whose answer was lost, or an earlier attempt. */
	result = check_and_remember(courier, error);
	return result || courier->position.manifest.id == id
		       ? result
		       : error_set(error, -EAGAIN, "an earlier request reached %s late",
				   s3_url(courier->remote->s3));
}

static int try_pack(struct courier *courier, const struct cut *cut, struct error *error)
{
	struct pack pack;
	bool resends = atomic_exchange(&courier->must_resend, false);
	struct source source = source_of(courier);
	int result = pack_plan(&pack, &source, cut, resends, error);
	if (!result && pack.is_news)
		result = create_pack(courier, &pack, error);
	if (pack.is_news)
		courier->may_sweep = result == 0;
	if (result && resends)
		courier->must_resend = true;
	pack_free(&pack);
	return result;
}

int courier_send_pack(struct courier *courier, const struct cut *cut, struct error *error)
{
	/* A copy of the store that is far behind would find the next number free again. */
	int result = check_and_remember(courier, error);
	if (!result)
		result = try_pack(courier, cut, error);
	if (result == -EAGAIN) {
		courier->has_strays = true;
		result = try_pack(courier, cut, error);
	}
	return note_outcome(courier, result);
}

static int delete_one(void *context, size_t index, struct error *error)
{
	const struct errand *errand = context;
	struct courier *courier = errand->courier;
	struct s3_call call = remote_call(courier->remote, error);
	size_t dead = MIN(errand->cut->dead.count, MOST_DELETIONS);
	if (index >= dead)
		return s3_delete(courier->remote->s3,
				 holder_name(courier->garbage.items[index - dead]).text, call);
	uint32_t segment = (uint32_t)errand->cut->dead.items[index];
	int result =
		s3_delete(courier->remote->s3, courier_segment_name(courier, segment).text, call);
	return result ? result : spool_forget(courier->spool, segment, error);
}

/* What is newer than this machine's last pack may be another's. */
static void sift_garbage(struct courier *courier)
{
	struct holders *garbage = &courier->garbage;
	struct holders needed = manifest_holders(&courier->position.manifest);
	size_t count = 0;
	for (size_t i = 0; i < garbage->count; i++)
		if (garbage->items[i].pack <= courier->position.manifest.number &&
		    !holders_contain(&needed, garbage->items[i]))
			garbage->items[count++] = garbage->items[i];
	garbage->count = count;
	array_free(&needed);
}

int courier_delete(struct courier *courier, const struct cut *cut, struct error *error)
{
	/* First: were the new pack lost, the store would go on from one that is no longer whole. */
	int result = courier->is_unsaved ? save_position(courier, error) : 0;
	courier->is_unsaved = result != 0;
	if (!result && courier->has_strays && courier->may_sweep) {
		courier->has_strays = false;
		courier->garbage.count = 0;
		result = remote_list_packs(courier->remote, 0, &courier->garbage, error);
		if (!result)
			result = remote_list_blobs(courier->remote, &courier->garbage, error);
	}
	sift_garbage(courier);
	if (!result)
		result = parallel_run((struct parallel_job){delete_one,
							    &(struct errand){courier, cut, NULL},
							    MIN(cut->dead.count, MOST_DELETIONS) +
								    courier->garbage.count,
							    s3_parallelism(courier->remote->s3)},
				      error);
	courier->garbage.count = 0;
	return note_outcome(courier, result);
}

struct verifying {
	struct courier *courier;
	struct manifest manifest;
};

/* Later packs may have made it needless since. */
static int judge_fault(struct courier *courier, struct holder holder, int result)
{
	if (result != -EUCLEAN && result != -ENOENT)
		return result;
	pthread_mutex_lock(&courier->lock);
	struct holders needed = manifest_holders(&courier->position.manifest);
	pthread_mutex_unlock(&courier->lock);
	bool is_needed = holders_contain(&needed, holder);
	array_free(&needed);
	return is_needed ? -EUCLEAN : 0;
}

static int verify_part(void *context, size_t index, struct error *error)
{
	const struct verifying *verifying = context;
	const struct part *part = &verifying->manifest.parts.items[index];
	uint8_t *bytes = must_realloc(NULL, part->length);
	int result = remote_get_part(verifying->courier->remote, part, bytes, error);
	free(bytes);
	return judge_fault(verifying->courier, part->holder, result);
}

int courier_verify(struct courier *courier, struct error *error)
{
	pthread_mutex_lock(&courier->lock);
	struct verifying verifying = {courier, manifest_copy(&courier->position.manifest)};
	pthread_mutex_unlock(&courier->lock);
	struct holder pack = {.pack = verifying.manifest.number};
	struct manifest found = {0};
	int result = pack.pack ? judge_fault(courier, pack,
					     remote_get_manifest(courier->remote, pack.pack, &found,
								 error))
			       : 0;
	if (!result)
		result = parallel_run((struct parallel_job){verify_part, &verifying,
							    verifying.manifest.parts.count,
							    s3_parallelism(courier->remote->s3)},
				      error);
	if (result == -EUCLEAN)
		courier->must_resend = true;
	manifest_free(&found);
	manifest_free(&verifying.manifest);
	return result;
}
