/* Chunk records against a model that knows where every byte is. */
#include "meta/chunk.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tests/unit/support/dice.h"
#include "tests/unit/support/unit.h"

/* A frame's id above the byte's place in it; 0 for a hole. */
static uint64_t model[CHUNK_BYTES];

static void expect_model(const struct chunk *chunk)
{
	static uint64_t seen[CHUNK_BYTES];
	uint32_t pages = 0;
	memset(seen, 0, sizeof seen);
	for (uint32_t i = 0; i < chunk->count; i++) {
		const struct extent *extent = &chunk->extents[i];
		for (uint32_t at = extent->start; at < extent->end; at++) {
			seen[at] = extent->frame.id << 16 | (extent->skip + at - extent->start);
			pages |= 1U << at / PAGE_BYTES;
		}
	}
	assert_true(memcmp(seen, model, sizeof model) == 0);
	assert_int_equal(chunk_page_mask(chunk), pages);
}

static void cut_and_insert_within(uint32_t span, uint32_t longest)
{
	memset(model, 0, sizeof model);
	struct chunk chunk = {0};
	struct chunk decoded = {0};
	struct dice dice = {1};
	for (uint64_t id = 1; id <= 400; id++) {
		uint32_t start = roll(&dice, span);
		uint32_t length = 1 + roll(&dice, 1 + ((longest - 1) >> roll(&dice, 12)));
		uint32_t end = MIN(start + length, CHUNK_BYTES);
		bool cuts = id > 1 && roll(&dice, 4) == 0;
		struct frame_ref frame = {.id = id,
					  .stored_length = FRAME_HEADER_BYTES + 1,
					  .raw_length = (uint16_t)length};
		if (cuts)
			chunk_cut(&chunk, start, end);
		else
			chunk_insert(&chunk, (struct extent){start, end, 0, frame});
		for (uint32_t at = start; at < end; at++)
			model[at] = cuts ? 0 : id << 16 | (at - start);

		uint8_t *bytes = must_realloc(NULL, chunk_encoded_bytes(&chunk));
		chunk_encode(&chunk, bytes);
		assert_int_equal(chunk_decode(bytes, chunk_encoded_bytes(&chunk), &decoded), 0);
		free(bytes);
		expect_model(&decoded);
	}
	chunk_free(&chunk);
	chunk_free(&decoded);
}

static void cuts_and_inserts_match_the_model(UNUSED void **state)
{
	cut_and_insert_within(CHUNK_BYTES, FRAME_BYTES);
	/* So close together that their ends often meet. */
	cut_and_insert_within(40, 12);
}

static void an_extent_cannot_reach_beyond_its_frame(UNUSED void **state)
{
	struct chunk chunk = {0};
	uint8_t bytes[64];
	struct frame_ref frame = {.id = 1, .stored_length = 100, .raw_length = 100};
	chunk_insert(&chunk, (struct extent){0, 100, 1, frame});
	chunk_encode(&chunk, bytes);
	assert_int_equal(chunk_decode(bytes, chunk_encoded_bytes(&chunk), &chunk), -EUCLEAN);
	chunk_free(&chunk);
}

static void encoded_keys_sort_as_keys_do(UNUSED void **state)
{
	struct dice dice = {2};
	for (int round = 0; round < 5000; round++) {
		struct key keys[2];
		uint8_t bytes[2][KEY_BYTES];
		for (int i = 0; i < 2; i++) {
			keys[i].ino = UINT64_C(1) << 8 * roll(&dice, 3);
			keys[i].kind = KEY_ENTRY + roll(&dice, 2);
			keys[i].index = UINT64_C(1) << roll(&dice, 64);
			key_encode(keys[i], bytes[i]);
		}
		int order = memcmp(bytes[0], bytes[1], KEY_BYTES);
		assert_int_equal((order > 0) - (order < 0), key_compare(keys[0], keys[1]));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(cuts_and_inserts_match_the_model),
		cmocka_unit_test(an_extent_cannot_reach_beyond_its_frame),
		cmocka_unit_test(encoded_keys_sort_as_keys_do),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
