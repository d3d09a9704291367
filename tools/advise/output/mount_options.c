/* The options that mount a hierarchy as it was simulated. */
#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

#include "tools/advise/output/output.h"

/* That of a mount with default options. A trace does not show how large a log it needs. */
#define ADVISED_LOG_BYTES (128 * MIB)

uint64_t nvm_overhead_bytes(const struct hierarchy *hierarchy)
{
	/* A mounted page tier gives 4% to its maps and its free slots; a small one, up to 1 MiB. */
	uint64_t spare = hierarchy->nvm_bytes ? MAX(hierarchy->nvm_bytes / 16, 2 * MIB) : 0;
	return ADVISED_LOG_BYTES + spare;
}

PRINTF_LIKE(2, 3)
static void append(struct sentence *list, const char *format, ...)
{
	size_t used = strlen(list->text);
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(list->text + used, sizeof list->text - used, format, arguments);
	va_end(arguments);
}

/* Exact, unlike a size for people. */
static struct words option_size(uint64_t bytes)
{
	static const char *const units[] = {"", "K", "M", "G", "T"};
	size_t unit = 0;
	for (; bytes && bytes % KIB == 0 && unit + 1 < COUNT_OF(units); unit++)
		bytes /= KIB;
	struct words words;
	snprintf(words.text, sizeof words.text, "%" PRIu64 "%s", bytes, units[unit]);
	return words;
}

/* Not %g, since the mount takes no exponent. */
static void append_probability(struct sentence *list, const char *name, double probability)
{
	if (probability < 0)
		return;
	append(list, ",%s=%.9f", name, probability);
	char *end = list->text + strlen(list->text);
	while (end[-1] == '0')
		end--;
	end[end[-1] == '.' ? -1 : 0] = '\0';
}

struct sentence mount_options(const struct setup *setup, const struct hierarchy *hierarchy)
{
	struct options defaults;
	options_init(&defaults);
	const struct cache_options *cache = &setup->cache;
	struct sentence list = {0};
	append(&list, "dram=%s,nvm_size=%s,log_size=%s", option_size(hierarchy->dram_bytes).text,
	       option_size(hierarchy->nvm_bytes + nvm_overhead_bytes(hierarchy)).text,
	       option_size(ADVISED_LOG_BYTES).text);
	if (cache->policy != defaults.cache.policy)
		append(&list, ",policy=%s", policy_name(cache->policy));
	append_probability(&list, "dr", cache->dr);
	append_probability(&list, "dw", cache->dw);
	append_probability(&list, "nr", cache->nr);
	append_probability(&list, "nw", cache->nw);
	if (cache->nvm_admission != defaults.cache.nvm_admission)
		append(&list, ",nvm_admission=%s", cache->nvm_admission ? "yes" : "no");
	return list;
}
