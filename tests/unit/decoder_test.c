/* Inputs that look whole and are not. */
#include <errno.h>

#include "fs/ops/acl.h"
#include "meta/records.h"
#include "tests/unit/support/unit.h"
#include "tiers/backing/segment.h"
#include "tiers/io/envelope.h"

/* A walk steps to the next index, which would wrap. */
static void no_key_has_the_last_index(UNUSED void **state)
{
	uint8_t bytes[KEY_BYTES];
	struct key key;
	key_encode(chunk_key(2, UINT64_MAX - 1), bytes);
	assert_int_equal(key_decode(bytes, sizeof bytes, &key), 0);
	key_encode(chunk_key(2, UINT64_MAX), bytes);
	assert_int_equal(key_decode(bytes, sizeof bytes, &key), -EUCLEAN);
}

static void a_segment_header_needs_its_body(UNUSED void **state)
{
	uint8_t bytes[SEGMENT_HEADER_BYTES];
	struct writer out =
		envelope_begin(bytes, sizeof bytes, &(struct envelope_kind){"nvtSEGMT", 2});
	uint64_t sequence;
	assert_int_equal(segment_header_check(bytes, envelope_end(&out), 0, 0, &sequence),
			 -EUCLEAN);
}

static void an_acl_has_three_permission_bits(UNUSED void **state)
{
	uint8_t acl[28] = {2, [4] = 1, [6] = 7, [12] = 4, [20] = 32};
	assert_true(acl_is_valid(acl, sizeof acl));
	acl[6] = 8;
	assert_false(acl_is_valid(acl, sizeof acl));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(no_key_has_the_last_index),
		cmocka_unit_test(a_segment_header_needs_its_body),
		cmocka_unit_test(an_acl_has_three_permission_bits),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
