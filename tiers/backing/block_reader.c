#include <errno.h>
#include <zstd.h>

#include "tiers/backing/block.h"
#include "tiers/backing/block_page.h"

enum { WINDOW_PAGES = 64 };

struct block_reader {
	struct backing *backing;
	struct object object;
	uint64_t salt, size;
	uint64_t next;	      /* page */
	uint64_t refused_end; /* of the last page that the device refused */
	uint8_t *window;
	uint64_t window_start, window_end;
	ZSTD_DCtx *context;
	ARRAY_OF(uint8_t) payloads, raw;
};

int block_reader_open(struct backing *backing, uint64_t salt, struct object object,
		      struct block_reader **reader)
{
	uint64_t size;
	int result = backing->ops->size(backing, object, &size);
	if (result)
		return result;
	*reader = must_calloc(1, sizeof **reader);
	**reader = (struct block_reader){
		.backing = backing,
		.object = object,
		.salt = salt,
		.size = size,
		.window = must_alloc_aligned(PAGE_BYTES, (size_t)WINDOW_PAGES * PAGE_BYTES),
		.context = ZSTD_createDCtx()};
	return 0;
}

void block_reader_close(struct block_reader *reader)
{
	ZSTD_freeDCtx(reader->context);
	array_free(&reader->payloads);
	array_free(&reader->raw);
	free(reader->window);
	free(reader);
}

uint64_t block_reader_size(const struct block_reader *reader)
{
	return reader->size;
}

uint64_t block_reader_salt(const struct block_reader *reader)
{
	return reader->salt;
}

void block_reader_seek(struct block_reader *reader, uint64_t offset)
{
	reader->next = offset / PAGE_BYTES;
}

uint64_t block_reader_offset(const struct block_reader *reader)
{
	return reader->next * PAGE_BYTES;
}

bool block_reader_was_refused(const struct block_reader *reader, uint64_t offset)
{
	return reader->refused_end > offset;
}

static int load_pages(struct block_reader *reader, uint64_t first, uint64_t count,
		      bool *was_refused)
{
	ssize_t refused = backing_salvage(
		reader->backing, reader->object, first * PAGE_BYTES,
		reader->window + (first - reader->window_start) * PAGE_BYTES, count * PAGE_BYTES);
	*was_refused = refused > 0;
	return (int)MIN(refused, 0);
}

static int move_window(struct block_reader *reader, uint64_t first)
{
	uint64_t end = MIN(first + WINDOW_PAGES, reader->size / PAGE_BYTES);
	bool was_refused;
	reader->window_start = reader->window_end = first;
	int result = load_pages(reader, first, end - first, &was_refused);
	for (uint64_t number = end; !result && was_refused && number-- > first;) {
		bool is_last_refused;
		result = load_pages(reader, number, 1, &is_last_refused);
		if (is_last_refused)
			reader->refused_end = MAX(reader->refused_end, (number + 1) * PAGE_BYTES);
		was_refused = !is_last_refused;
	}
	if (!result)
		reader->window_end = end;
	return result;
}

/* Leaves `payload` NULL for a page that is bad. */
static int read_page(struct block_reader *reader, uint64_t number, struct page_header *header,
		     const uint8_t **payload)
{
	*payload = NULL;
	if (number >= reader->size / PAGE_BYTES)
		return 0;
	int result = number < reader->window_start || number >= reader->window_end
			     ? move_window(reader, number)
			     : 0;
	if (result)
		return result;
	const uint8_t *page = reader->window + (number - reader->window_start) * PAGE_BYTES;
	result = page_open(page, number, header);
	if (!result && !reader->salt)
		reader->salt = header->salt;
	if (!result && header->salt == reader->salt)
		*payload = page + PAGE_HEADER_BYTES;
	return result == -EUCLEAN ? 0 : result;
}

static bool is_same_block(const struct page_header *a, const struct page_header *b)
{
	return a->sequence == b->sequence && a->lineage == b->lineage && a->start == b->start &&
	       a->count == b->count;
}

/* Returns how many of its pages are bad. If just one is, the payloads are right all the same. */
static int gather(struct block_reader *reader, const struct page_header *known)
{
	array_reserve(&reader->payloads, (size_t)known->count * PAGE_PAYLOAD_BYTES);
	uint8_t *payloads = reader->payloads.items;
	size_t missing = 0;
	int bad = 0;
	for (size_t i = 0; i < known->count; i++) {
		struct page_header header;
		const uint8_t *payload;
		int result = read_page(reader, known->start + i, &header, &payload);
		if (result)
			return result;
		if (payload && is_same_block(&header, known)) {
			memcpy(payloads + i * PAGE_PAYLOAD_BYTES, payload, PAGE_PAYLOAD_BYTES);
		} else {
			memset(payloads + i * PAGE_PAYLOAD_BYTES, 0, PAGE_PAYLOAD_BYTES);
			missing = i;
			bad++;
		}
	}
	for (size_t i = 0; i < known->count && bad == 1; i++)
		if (i != missing)
			payload_xor(payloads + missing * PAGE_PAYLOAD_BYTES,
				    payloads + i * PAGE_PAYLOAD_BYTES);
	return bad;
}

static bool is_well_formed(const struct block *block)
{
	struct reader in = reader_of(block->bytes, block->length);
	struct change change;
	uint32_t count = 0;
	while (change_take(&in, &change))
		count++;
	return reader_finished(&in) && count == block->count;
}

static bool unpack(struct block_reader *reader, const struct page_header *header,
		   struct block *block)
{
	struct reader in =
		reader_of(reader->payloads.items, (header->count - (size_t)1) * PAGE_PAYLOAD_BYTES);
	uint8_t role = take_u8(&in);
	*block = (struct block){.role = (enum block_role)role,
				.sequence = header->sequence,
				.lineage = header->lineage};
	block->first = take_u64(&in);
	block->count = take_u32(&in);
	block->total = take_u32(&in);
	block->length = take_u32(&in);
	size_t packed_length = take_u32(&in);
	const uint8_t *packed = take_bytes(&in, packed_length);
	if (!packed || role < BLOCK_CHANGES || role > BLOCK_BASE_END ||
	    block->length > LONGEST_BLOCK)
		return false;
	array_reserve(&reader->raw, block->length + 1);
	block->bytes = reader->raw.items;
	return ZSTD_decompressDCtx(reader->context, reader->raw.items, block->length, packed,
				   packed_length) == block->length &&
	       is_well_formed(block);
}

int block_reader_next(struct block_reader *reader, struct block *block)
{
	if (!reader->context)
		return -ENOMEM;
	for (uint64_t number = reader->next; number < reader->size / PAGE_BYTES; number++) {
		struct page_header header;
		const uint8_t *payload;
		int result = read_page(reader, number, &header, &payload);
		if (!result && payload)
			result = gather(reader, &header);
		if (result < 0)
			return result;
		if (payload && result <= 1 && unpack(reader, &header, block)) {
			block->is_worn = result == 1;
			reader->next = (uint64_t)header.start + header.count;
			return 1;
		}
	}
	return 0;
}
