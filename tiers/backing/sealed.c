#include "tiers/backing/sealed.h"

#include <errno.h>
#include <stdlib.h>

#include "meta/util/buffers.h"

struct sealed {
	struct backing backing;
	struct backing *inner;
	const struct cipher *cipher;
	struct buffers buffers;
	struct growing {
		uint64_t number;
		uint8_t last_part[PAGE_BYTES]; /* of the inner page that the last slot ends in */
	} growing[OBJECT_KINDS];
};

static struct sealed *sealed_of(struct backing *backing)
{
	return (struct sealed *)backing;
}

static struct backing *inner_of(struct backing *backing)
{
	return sealed_of(backing)->inner;
}

static uint64_t inner_offset(uint64_t offset)
{
	return offset / PAGE_BYTES * SLOT_BYTES;
}

static void unseal_pages(const struct sealed *sealed, struct object object, uint64_t first,
			 size_t count, const uint8_t *slots, uint8_t *pages)
{
	for (size_t i = 0; i < count; i++) {
		struct seal_place place = {object.kind, object.number, first + i};
		if (!cipher_unseal(sealed->cipher, place, slots + i * SLOT_BYTES, PAGE_BYTES,
				   pages + i * PAGE_BYTES))
			memset(pages + i * PAGE_BYTES, 0, PAGE_BYTES);
	}
}

static ssize_t read_pages(struct backing *backing, struct object object, uint64_t offset,
			  uint8_t *pages, size_t length)
{
	struct sealed *sealed = sealed_of(backing);
	uint64_t start = align_down(inner_offset(offset), PAGE_BYTES);
	uint64_t lead = inner_offset(offset) - start;
	size_t inner_length = align_up(lead + inner_offset(length), PAGE_BYTES);
	struct buffer buffer = buffers_take(&sealed->buffers, inner_length);
	if (!buffer.bytes)
		return -ENOMEM;
	ssize_t got =
		sealed->inner->ops->read(sealed->inner, object, start, buffer.bytes, inner_length);
	size_t count = got < 0 ? 0 : saturating_sub((uint64_t)got, lead) / SLOT_BYTES;
	unseal_pages(sealed, object, offset / PAGE_BYTES, count, buffer.bytes + lead, pages);
	buffers_give(&sealed->buffers, buffer);
	return got < 0 ? got : (ssize_t)(count * PAGE_BYTES);
}

/* The padding after the last slot is shorter than a slot. */
static int size_object(struct backing *backing, struct object object, uint64_t *size)
{
	int result = inner_of(backing)->ops->size(inner_of(backing), object, size);
	if (!result)
		*size = *size / SLOT_BYTES * PAGE_BYTES;
	return result;
}

static int create_object(struct backing *backing, struct object object)
{
	sealed_of(backing)->growing[object.kind].number = object.number;
	return inner_of(backing)->ops->create(inner_of(backing), object);
}

static int append_pages(struct backing *backing, enum object_kind kind, const struct iovec *pages,
			uint64_t offset)
{
	struct sealed *sealed = sealed_of(backing);
	struct growing *growing = &sealed->growing[kind];
	size_t lead = inner_offset(offset) % PAGE_BYTES;
	size_t end = lead + inner_offset(pages->iov_len);
	struct iovec part = {.iov_len = align_up(end, PAGE_BYTES)};
	struct buffer buffer = buffers_take(&sealed->buffers, part.iov_len + PAGE_BYTES);
	if (!buffer.bytes)
		return -ENOMEM;
	part.iov_base = memcpy(buffer.bytes, growing->last_part, lead);
	cipher_seal_run(
		sealed->cipher, (struct seal_place){kind, growing->number, offset / PAGE_BYTES},
		pages->iov_base, PAGE_BYTES, pages->iov_len / PAGE_BYTES, buffer.bytes + lead);
	memset(buffer.bytes + end, 0, part.iov_len - end);
	int result =
		sealed->inner->ops->append(sealed->inner, kind, &part, inner_offset(offset) - lead);
	if (!result)
		memcpy(growing->last_part, buffer.bytes + align_down(end, PAGE_BYTES),
		       end % PAGE_BYTES);
	buffers_give(&sealed->buffers, buffer);
	return result;
}

static int cut_object(struct backing *backing, struct object object, uint64_t length)
{
	return inner_of(backing)->ops->cut(inner_of(backing), object,
					   align_up(inner_offset(length), PAGE_BYTES));
}

static int settle_object(struct backing *backing, struct object object, uint64_t offset)
{
	return inner_of(backing)->ops->settle(
		inner_of(backing), object,
		offset == UINT64_MAX ? offset : align_down(inner_offset(offset), PAGE_BYTES));
}

static void name_object(struct backing *backing, struct object object, char name[OBJECT_PATH_BYTES])
{
	inner_of(backing)->ops->name(inner_of(backing), object, name);
}

static int list_objects(struct backing *backing, void (*visit)(void *context, struct object object),
			void *context)
{
	return inner_of(backing)->ops->list(inner_of(backing), visit, context);
}

static int sync_object(struct backing *backing, enum object_kind kind)
{
	return inner_of(backing)->ops->sync(inner_of(backing), kind);
}

static void seal_object(struct backing *backing, enum object_kind kind)
{
	inner_of(backing)->ops->seal(inner_of(backing), kind);
}

static int remove_object(struct backing *backing, struct object object)
{
	return inner_of(backing)->ops->remove(inner_of(backing), object);
}

static int sync_removals(struct backing *backing)
{
	return inner_of(backing)->ops->sync_removals(inner_of(backing));
}

static bool is_shared(struct backing *backing, uint32_t number)
{
	return inner_of(backing)->ops->is_shared(inner_of(backing), number);
}

static int share_segment(struct backing *backing, uint32_t number, const char *directory)
{
	return inner_of(backing)->ops->share(inner_of(backing), number, directory);
}

static void destroy(struct backing *backing)
{
	inner_of(backing)->ops->destroy(inner_of(backing));
	buffers_trim(&sealed_of(backing)->buffers);
	free(backing);
}

struct backing *sealed_backing_create(struct backing *inner, const struct cipher *cipher)
{
	static const struct backing_ops ops = {
		.read = read_pages,
		.size = size_object,
		.name = name_object,
		.list = list_objects,
		.create = create_object,
		.append = append_pages,
		.sync = sync_object,
		.seal = seal_object,
		.cut = cut_object,
		.settle = settle_object,
		.remove = remove_object,
		.sync_removals = sync_removals,
		.is_shared = is_shared,
		.share = share_segment,
		.destroy = destroy,
	};
	if (!cipher)
		return inner;
	struct sealed *sealed = must_calloc(1, sizeof *sealed);
	sealed->backing = (struct backing){
		.ops = &ops, .location = inner->location, .counters = inner->counters};
	sealed->inner = inner;
	sealed->cipher = cipher;
	sealed->buffers = BUFFERS_INITIALIZER;
	return &sealed->backing;
}
