/* Decides when the courier goes, on a thread of its own, and lets others wait for it. */
#pragma once

#include "tiers/bucket/courier.h"

struct sender;

/* Of trouble in the background, and of its end. `priority` is syslog's. `report` may be NULL. */
struct reporter {
	void (*report)(void *context, int priority, const char *text);
	void *context;
};

struct sender_parts {
	struct courier *courier;
	struct spool *spool;
	struct s3 *s3;
	struct counters *counters;
	struct reporter reporter;
};

struct sender *sender_create(struct sender_parts parts);
/* Without this, whoever waits for the bucket does the sending. */
MUST_CHECK int sender_start(struct sender *sender);
void sender_destroy(struct sender *sender);

/* The rest is as bucket.h has it. */
void sender_publish(struct sender *sender, struct publication publication);
MUST_CHECK int sender_await_room(struct sender *sender, uint64_t limit, bool outlasts_failures,
				 struct error *error);
MUST_CHECK int sender_flush(struct sender *sender, struct error *error);
void sender_stop_waiting(struct sender *sender);
/* After a read has failed: finds out what is wrong, and notices when that ends. */
void sender_suspect(struct sender *sender);
/* Why the last round failed; empty if it did not. */
struct error sender_trouble(struct sender *sender);
