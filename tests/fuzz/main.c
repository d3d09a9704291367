/* One libFuzzer program for all targets. FUZZ_TARGET names one; without it, they are listed. */
#include <stdio.h>
#include <stdlib.h>

#include "meta/util/checksum.h"
#include "tests/fuzz/targets.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);
extern typeof(checksum) __wrap_checksum;

#define TARGET_ROW(name) {#name, fuzz_##name},
static const struct target {
	const char *name;
	void (*run)(const uint8_t *bytes, size_t length);
} targets[] = {FUZZ_TARGETS(TARGET_ROW)};

static const struct target *chosen;

/* Every checksum is 0, or no input would get past one. */
uint64_t __wrap_checksum(const void *bytes, size_t length, UNUSED uint64_t identity)
{
	/* Touched, so that the sanitizer still sees a range that runs over. */
	if (length)
		(void)((const volatile uint8_t *)bytes)[length - 1];
	return 0;
}

int LLVMFuzzerInitialize(UNUSED int *argc, UNUSED char ***argv)
{
	const char *name = getenv("FUZZ_TARGET");
	for (chosen = targets; chosen < targets + COUNT_OF(targets); chosen++) {
		if (!name)
			puts(chosen->name);
		else if (strcmp(name, chosen->name) == 0)
			return 0;
	}
	if (name)
		fprintf(stderr, "there is no fuzz target '%s'\n", name);
	exit(name ? 2 : 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
	chosen->run(bytes, length);
	return 0;
}
