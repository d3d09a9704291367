#include "tiers/backing/frame.h"

#include <errno.h>
#include <string.h>

#include "tests/unit/support/dice.h"
#include "tests/unit/support/unit.h"

enum { SALT = 7 };

static uint8_t raw[FRAME_BYTES], stored[FRAME_MAX_STORED], inflated[FRAME_BYTES];

static struct frame_ref encode(uint32_t alphabet, uint16_t length)
{
	struct dice dice = {alphabet};
	for (size_t i = 0; i < length; i++)
		raw[i] = (uint8_t)roll(&dice, alphabet);
	struct encoder *encoder = encoder_create(SALT, 1);
	struct frame_header header = {.id = 5, .ino = 2, .raw_length = length};
	frame_encode(encoder, &header, raw, stored);
	encoder_destroy(encoder);
	return (struct frame_ref){
		.id = 5, .stored_length = header.stored_length, .raw_length = length};
}

static int decode(uint64_t salt, struct frame_ref frame)
{
	struct decoder *decoder = decoder_create(salt);
	int result = frame_decode(decoder, &frame, stored, inflated);
	decoder_destroy(decoder);
	return result;
}

static void only_what_compresses_is_stored_compressed(UNUSED void **state)
{
	static const uint16_t lengths[] = {1, 17, 1000, PAGE_BYTES, FRAME_BYTES};
	for (size_t i = 0; i < COUNT_OF(lengths); i++) {
		for (uint32_t alphabet = 4; alphabet <= 256; alphabet *= 64) {
			struct frame_ref frame = encode(alphabet, lengths[i]);
			assert_int_equal(frame_is_compressed(&frame),
					 alphabet == 4 && lengths[i] >= 1000);
			assert_int_equal(decode(SALT, frame), 0);
			assert_memory_equal(inflated, raw, lengths[i]);
		}
	}
}

static void every_flipped_bit_is_caught(UNUSED void **state)
{
	struct frame_ref frame = encode(4, 1000);
	for (unsigned bit = 0; bit < frame.stored_length * 8U; bit++) {
		stored[bit / 8] ^= (uint8_t)(1U << bit % 8);
		assert_int_equal(decode(SALT, frame), -EBADMSG);
		stored[bit / 8] ^= (uint8_t)(1U << bit % 8);
	}
}

static void a_frame_is_bound_to_its_id_and_store(UNUSED void **state)
{
	struct frame_ref frame = encode(256, PAGE_BYTES);
	assert_int_equal(decode(SALT + 1, frame), -EBADMSG);
	frame.id++;
	assert_int_equal(decode(SALT, frame), -EBADMSG);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_what_compresses_is_stored_compressed),
		cmocka_unit_test(every_flipped_bit_is_caught),
		cmocka_unit_test(a_frame_is_bound_to_its_id_and_store),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
