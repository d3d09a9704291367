#include "tools/common/meter.h"

#include <unistd.h>

#include "tools/common/cli.h"

struct meter meter_start(const char *label)
{
	uint64_t now = monotonic_ns();
	bool on_terminal = isatty(STDERR_FILENO);
	return (struct meter){.label = label,
			      .on_terminal = on_terminal,
			      .started_ns = now,
			      .next_ns = now + (on_terminal ? 200 * MILLISECOND : 2 * SECOND)};
}

int meter_step(void *context, uint64_t done, uint64_t total)
{
	struct meter *meter = context;
	uint64_t now = monotonic_ns();
	if (now < meter->next_ns)
		return 0;
	meter->next_ns = now + (meter->on_terminal ? 200 * MILLISECOND : 10 * SECOND);
	meter_clear(meter);
	fprintf(stderr, "%s: %s", meter->label, human_bytes((double)done).text);
	if (total)
		fprintf(stderr, " of %s (%s)", human_bytes((double)total).text,
			human_share((double)MIN(done, total), (double)total).text);
	fprintf(stderr, " after %s%s", human_duration(now - meter->started_ns).text,
		meter->on_terminal ? "" : "\n");
	meter->drawn = meter->on_terminal;
	return 0;
}

void meter_clear(struct meter *meter)
{
	if (meter->drawn)
		fputs("\r\033[K", stderr);
	meter->drawn = false;
}
