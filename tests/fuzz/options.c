/* What a user types. */
#include <stdlib.h>

#include "tests/fuzz/targets.h"
#include "tiers/options/options.h"

enum { FIRST_SHORTHAND = 0xc0 };

/* High bytes stand for the options' names, which spares the fuzzer from spelling them. */
static char *expand(const uint8_t *bytes, size_t length)
{
	char *text;
	size_t size;
	FILE *stream = open_memstream(&text, &size);
	assert(stream);
	for (size_t i = 0; i < length; i++) {
		const struct option_text *option =
			bytes[i] >= FIRST_SHORTHAND ? options_describe(bytes[i] - FIRST_SHORTHAND)
						    : NULL;
		if (option)
			fprintf(stream, "%s%s", option->name, option->syntax ? "=" : "");
		else
			fputc(bytes[i], stream);
	}
	fclose(stream);
	return text;
}

static void assert_in_bounds(const struct cache_options *cache)
{
	assert(cache->policy <= POLICY_PAGING && cache->nvm_dwpd >= 0);
	assert(cache->dr <= 1 && cache->dw <= 1 && cache->nr <= 1 && cache->nw <= 1);
}

void fuzz_options(const uint8_t *bytes, size_t length)
{
	char *text = expand(bytes, length);
	struct options options;
	struct error error = {0};
	options_init(&options);
	if (options_parse(&options, text, length % 2, &error) == 0) {
		assert_in_bounds(&options.cache);
		assert(options.compress_level >= 0 && options.segment_size <= GIB);
		assert(memchr(options.nvm, 0, sizeof options.nvm) &&
		       memchr(options.backing, 0, sizeof options.backing) &&
		       memchr(options.kernel_flags, 0, sizeof options.kernel_flags));
		int result = options_check_remount(&options, &options, &error);
		assert(result == 0);
	} else {
		assert(error.text[0]);
	}

	options_init(&options);
	if (options_set_live(&options.cache, text, &error) == 0)
		assert_in_bounds(&options.cache);
	free(text);
}

void fuzz_size(const uint8_t *bytes, size_t length)
{
	char *text = expand(bytes, length);
	uint64_t size;
	if (size_parse(text, &size) == 0) {
		char plain[32];
		uint64_t again;
		snprintf(plain, sizeof plain, "%ju", (uintmax_t)size);
		int result = size_parse(plain, &again);
		assert(strpbrk(text, "0123456789") && result == 0 && again == size);
	}
	free(text);
}
