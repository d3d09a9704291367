#include "tiers/store/common/health.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdlib.h>
#include <syslog.h>

#include "meta/util/array.h"

enum { MOST_REPORTS_A_SECOND = 10 };

struct health {
	const struct host *host;
	struct counters *counters;
	_Atomic uint64_t report_second, report_count;
	_Atomic int failure;
	ARRAY_OF(struct error) notices;
	pthread_mutex_t lock; /* the next */
	struct error trouble;
};

struct health *health_create(const struct host *host, struct counters *counters)
{
	struct health *health = must_calloc(1, sizeof *health);
	health->host = host;
	health->counters = counters;
	pthread_mutex_init(&health->lock, NULL);
	return health;
}

void health_destroy(struct health *health)
{
	pthread_mutex_destroy(&health->lock);
	array_free(&health->notices);
	free(health);
}

void health_report(struct health *health, int priority, const char *format, ...)
{
	/* A scan over a damaged segment must not flood the system's log. */
	uint64_t second = monotonic_ns() / SECOND;
	if (atomic_exchange(&health->report_second, second) != second)
		health->report_count = 0;
	if (!health->host->report || ++health->report_count > MOST_REPORTS_A_SECOND)
		return;
	char text[sizeof(struct error) + 128];
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(text, sizeof text, format, arguments);
	va_end(arguments);
	health->host->report(health->host->context, priority, text);
}

void health_notice(struct health *health, const char *format, ...)
{
	struct error notice;
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(notice.text, sizeof notice.text, format, arguments);
	va_end(arguments);
	array_add(&health->notices, notice);
	health_report(health, LOG_WARNING, "%s", notice.text);
}

const char *health_notice_at(const struct health *health, size_t index)
{
	return index < health->notices.count ? health->notices.items[index].text : NULL;
}

void health_note_outcome(struct health *health, int result, const struct error *error)
{
	int before = atomic_exchange(&health->failure, result);
	counter_add(&health->counters->checkpoint_failed, result != 0);
	if (!result && !before)
		return;
	pthread_mutex_lock(&health->lock);
	health->trouble = result ? *error : (struct error){0};
	pthread_mutex_unlock(&health->lock);
	if (!result)
		health_report(health, LOG_NOTICE, "checkpoints work again");
	else if (result != before)
		health_report(health, LOG_ERR, "checkpoint failed, the log keeps the data: %s",
			      error->text);
}

int health_failure(const struct health *health)
{
	return health->failure;
}

struct error health_trouble(struct health *health)
{
	pthread_mutex_lock(&health->lock);
	struct error trouble = health->trouble;
	pthread_mutex_unlock(&health->lock);
	return trouble;
}
