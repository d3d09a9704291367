#include <errno.h>
#include <zstd.h>

#include "tiers/backing/block.h"
#include "tiers/backing/block_page.h"

enum { BUFFER_BYTES = 256 * 1024, LEVEL = 1 };

struct block_writer {
	struct backing *backing;
	uint64_t salt;
	ZSTD_CCtx *context;
	ARRAY_OF(uint8_t) packed;
	bool is_open;
	enum object_kind kind;
	uint64_t written;
	uint8_t *buffer;
	size_t buffered;
};

struct block_writer *block_writer_create(struct backing *backing, uint64_t salt)
{
	struct block_writer *writer = must_calloc(1, sizeof *writer);
	writer->backing = backing;
	writer->salt = salt;
	writer->context = ZSTD_createCCtx();
	writer->buffer = must_alloc_aligned(PAGE_BYTES, BUFFER_BYTES);
	return writer;
}

void block_writer_destroy(struct block_writer *writer)
{
	if (!writer)
		return;
	block_writer_close(writer);
	ZSTD_freeCCtx(writer->context);
	array_free(&writer->packed);
	free(writer->buffer);
	free(writer);
}

int block_writer_open(struct block_writer *writer, struct object object)
{
	block_writer_close(writer);
	int result = backing_recreate(writer->backing, object);
	writer->is_open = result == 0;
	writer->kind = object.kind;
	return result;
}

void block_writer_close(struct block_writer *writer)
{
	if (writer->is_open)
		writer->backing->ops->seal(writer->backing, writer->kind);
	writer->is_open = false;
	writer->written = writer->buffered = 0;
}

uint64_t block_writer_size(const struct block_writer *writer)
{
	return writer->written + writer->buffered;
}

static int flush(struct block_writer *writer)
{
	struct backing *backing = writer->backing;
	struct iovec pages = {writer->buffer, writer->buffered};
	int result = backing->ops->append(backing, writer->kind, &pages, writer->written);
	if (result)
		return result == -EDQUOT ? -ENOSPC : result;
	counter_add(&backing->counters->backing_metadata_written_bytes, pages.iov_len);
	writer->written += pages.iov_len;
	writer->buffered = 0;
	return 0;
}

/* Leaves whole payloads, of which the last is the parity. Returns how many. */
static int pack(struct block_writer *writer, const struct block *block)
{
	size_t bound = ZSTD_compressBound(block->length);
	array_reserve(&writer->packed, BLOCK_HEADER_BYTES + bound + 2 * (size_t)PAGE_PAYLOAD_BYTES);
	uint8_t *payloads = writer->packed.items;
	if (!writer->context || block->length > LONGEST_BLOCK)
		return -ENOMEM;
	size_t length = ZSTD_compressCCtx(writer->context, payloads + BLOCK_HEADER_BYTES, bound,
					  block->bytes, block->length, LEVEL);
	if (ZSTD_isError(length))
		return -ENOMEM;
	struct writer out = writer_of(payloads, BLOCK_HEADER_BYTES);
	put_u8(&out, block->role);
	put_u64(&out, block->first);
	put_u32(&out, block->count);
	put_u32(&out, block->total);
	put_u32(&out, block->length);
	put_u32(&out, length);

	length += BLOCK_HEADER_BYTES;
	size_t count = howmany(length, PAGE_PAYLOAD_BYTES);
	memset(payloads + length, 0, (count + 1) * PAGE_PAYLOAD_BYTES - length);
	for (size_t i = 0; i < count; i++)
		payload_xor(payloads + count * PAGE_PAYLOAD_BYTES,
			    payloads + i * PAGE_PAYLOAD_BYTES);
	return (int)count + 1;
}

int block_writer_add(struct block_writer *writer, const struct block *block)
{
	assert(writer->is_open);
	int count = pack(writer, block);
	if (count < 0)
		return count;
	struct page_header header = {.salt = writer->salt,
				     .sequence = block->sequence,
				     .lineage = block->lineage,
				     .start = (uint32_t)(block_writer_size(writer) / PAGE_BYTES),
				     .count = (uint16_t)count};
	for (; header.index < header.count; header.index++) {
		int result = writer->buffered == BUFFER_BYTES ? flush(writer) : 0;
		if (result)
			return result;
		uint8_t *page = writer->buffer + writer->buffered;
		memcpy(page + PAGE_HEADER_BYTES,
		       writer->packed.items + (size_t)header.index * PAGE_PAYLOAD_BYTES,
		       PAGE_PAYLOAD_BYTES);
		page_seal(page, &header);
		writer->buffered += PAGE_BYTES;
	}
	return 0;
}

int block_writer_sync(struct block_writer *writer)
{
	int result = writer->buffered ? flush(writer) : 0;
	return result ? result : writer->backing->ops->sync(writer->backing, writer->kind);
}
