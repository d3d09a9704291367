/* How background work is faring, and the reports of it. Thread-safe; never waits for a device. */
#pragma once

#include "tiers/store/common/host.h"

struct health;

/* Borrows both. */
struct health *health_create(const struct host *host, struct counters *counters);
void health_destroy(struct health *health);

void health_report(struct health *health, int priority, const char *format, ...) PRINTF_LIKE(3, 4);
/* While opening: reports damage that a writable store puts right, and keeps the words for a check.
 */
void health_notice(struct health *health, const char *format, ...) PRINTF_LIKE(2, 3);
/* NULL after the last. */
const char *health_notice_at(const struct health *health, size_t index);
/* Records how a checkpoint ended, and reports a change for the better or worse. */
void health_note_outcome(struct health *health, int result, const struct error *error);
/* Of the last checkpoint: its result, and the words for it. */
int health_failure(const struct health *health);
struct error health_trouble(struct health *health);
