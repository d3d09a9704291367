#include "tiers/bucket/pack.h"

#include <errno.h>

#include "meta/util/checksum.h"
#include "meta/util/parallel.h"
#include "tiers/backing/sealed.h"

#define SMALL_PART (256 * KIB)
#define SHORTEST_BLOB (4 * MIB)
#define LONGEST_BLOB (16 * MIB)

/* The parts of one object. */
struct run {
	const struct part *parts;
	size_t count;
};

static uint64_t end_of(struct run run)
{
	return run.parts && run.count
		       ? run.parts[run.count - 1].offset + run.parts[run.count - 1].length
		       : 0;
}

static struct run run_at(const struct manifest *manifest, size_t first)
{
	struct run run = {.parts = manifest->parts.items + first};
	while (first + run.count < manifest->parts.count &&
	       object_compare(run.parts[0].object, run.parts[run.count].object) == 0)
		run.count++;
	return run;
}

static void keep(struct pack *pack, struct run run)
{
	for (size_t i = 0; run.parts && i < run.count; i++)
		array_add(&pack->manifest.parts, run.parts[i]);
}

/*
 * Small parts are sent again with their successors, as a binary counter carries, so that there are
 * few of them. A large file that is finished leaves the packs, so that those can be deleted.
 */
static size_t parts_to_keep(struct run sent, uint64_t size, bool leaves_packs)
{
	size_t count = 0;
	if (leaves_packs) {
		while (count < sent.count && sent.parts[count].holder.blob)
			count++;
		return count;
	}
	for (count = sent.count; count && size > end_of(sent); count--) {
		const struct part *last = &sent.parts[count - 1];
		if (last->holder.blob || last->length >= SMALL_PART ||
		    last->length > size - (last->offset + last->length))
			break;
	}
	return count;
}

static void plan_object(struct pack *pack, const struct held *held, struct run sent)
{
	uint64_t size = align_down(held->size, pack->unit);
	bool is_history = held->object.kind != OBJECT_SEGMENT;
	bool leaves_packs = is_history && !held->is_growing && size >= SHORTEST_BLOB;
	bool can_wait = held->object.kind == OBJECT_BASE && held->is_growing &&
			size < end_of(sent) + LONGEST_BLOB;
	/* One that has shrunk is damaged here, and the bucket's is the better. */
	if (size >= end_of(sent) && !can_wait)
		sent.count = parts_to_keep(sent, size, leaves_packs);
	keep(pack, sent);
	uint64_t start = end_of(sent);
	if (size <= start || can_wait)
		return;
	bool in_blobs = leaves_packs || (is_history && size - start >= SHORTEST_BLOB);
	uint64_t count = in_blobs ? MAX(1, (size - start) / LONGEST_BLOB) : 1;
	uint64_t step = howmany(size - start, count);
	for (uint64_t at = start; at < size; at += step)
		array_add(&pack->manifest.parts,
			  (struct part){.object = held->object,
					.offset = at,
					.length = (uint32_t)MIN(step, size - at),
					.holder = {pack->manifest.number,
						   in_blobs ? random_u64() | 1 : 0}});
	pack->is_news = true;
}

/* What has vanished from the spool, and is still needed, stays in the bucket. */
static bool must_stay(const struct manifest *manifest, struct object object)
{
	return object.kind == OBJECT_BASE
		       ? object.number == manifest->base
		       : object.kind == OBJECT_CHANGES && object.number > manifest->base;
}

static void plan_objects(struct pack *pack, const struct manifest *last, const struct cut *cut,
			 bool resends)
{
	size_t next = 0;
	for (size_t i = 0; i <= cut->held.count; i++) {
		const struct held *held = i < cut->held.count ? &cut->held.items[i] : NULL;
		struct run sent = {0};
		while (next < last->parts.count) {
			struct run run = run_at(last, next);
			int order = held ? object_compare(run.parts->object, held->object) : -1;
			if (order > 0)
				break;
			next += run.count;
			if (order == 0 && !resends)
				sent = run;
			else if (order < 0 && must_stay(&pack->manifest, run.parts->object))
				keep(pack, run);
		}
		if (held && held->object.kind == OBJECT_SEGMENT && held->is_growing)
			pack->manifest.sealed_end = (uint32_t)held->object.number;
		if (held && (held->object.kind != OBJECT_SEGMENT || held->is_growing))
			plan_object(pack, held, sent);
	}
}

static bool is_in_pack(const struct pack *pack, const struct part *part)
{
	return part->holder.pack == pack->manifest.number && !part->holder.blob;
}

int pack_plan(struct pack *pack, const struct source *source, const struct cut *cut, bool resends,
	      struct error *error)
{
	const struct manifest *last = source->last;
	struct manifest head = {.store_id = last->store_id,
				.number = last->number + 1,
				.id = random_u64() | 1,
				.sequence = cut->publication.sequence,
				.base = cut->publication.base,
				.sealed_end = cut->publication.next_segment,
				.label = {cut->label.items, cut->label.count, 0},
				.as_of_ns = realtime_ns() -
					    (monotonic_ns() - cut->publication.since_ns),
				.dead = cut->dead,
				.epochs = last->epochs};
	*pack = (struct pack){.manifest = manifest_copy(&head),
			      .unit = source->remote->cipher ? SLOT_BYTES : PAGE_BYTES,
			      .is_news =
				      head.sequence != last->sequence || head.base != last->base};
	plan_objects(pack, last, cut, resends);

	bool has_base = false;
	pack->length = manifest_length(&pack->manifest);
	for (size_t i = 0; i < pack->manifest.parts.count; i++) {
		struct part *part = &pack->manifest.parts.items[i];
		has_base |=
			object_compare(part->object, (struct object){OBJECT_BASE, head.base}) == 0;
		if (is_in_pack(pack, part)) {
			part->position = (uint32_t)pack->length;
			pack->length += part->length;
		}
	}
	return has_base
		       ? 0
		       : error_set(
				 error, -EUCLEAN,
				 "the spool has lost its copy of the metadata; nvtier-ctl scrub writes it again");
}

struct filling {
	struct pack *pack;
	const struct source *source;
};

static int fill_part(void *context, size_t index, struct error *error)
{
	const struct filling *filling = context;
	struct pack *pack = filling->pack;
	struct part *part = &pack->manifest.parts.items[index];
	if (part->holder.pack != pack->manifest.number)
		return 0;
	size_t lead = part->offset % PAGE_BYTES;
	size_t length = align_up(lead + part->length, PAGE_BYTES);
	uint8_t *pages = must_alloc_aligned(PAGE_BYTES, length);
	const struct remote *remote = filling->source->remote;
	int result = source_load(filling->source, part->object, part->offset - lead, pages, length,
				 error);
	if (!result)
		part->checksum = checksum(pages + lead, part->length, 0);
	if (!result && part->holder.blob)
		result = s3_put(remote->s3, holder_name(part->holder).text, pages + lead,
				part->length, remote_call(remote, error));
	else if (!result)
		memcpy(pack->bytes + part->position, pages + lead, part->length);
	free(pages);
	return result;
}

int pack_fill(struct pack *pack, const struct source *source, struct error *error)
{
	size_t blobs = 0;
	for (size_t i = 0; i < pack->manifest.parts.count; i++) {
		struct holder holder = pack->manifest.parts.items[i].holder;
		blobs += holder.pack == pack->manifest.number && holder.blob;
	}
	pack->bytes = must_realloc(NULL, pack->length);
	return parallel_run(
		(struct parallel_job){fill_part, &(struct filling){pack, source},
				      pack->manifest.parts.count,
				      (unsigned)MIN(blobs + 1, s3_parallelism(source->remote->s3))},
		error);
}

void pack_free(struct pack *pack)
{
	manifest_free(&pack->manifest);
	free(pack->bytes);
}
