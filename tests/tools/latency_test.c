#include "tests/unit/support/unit.h"

#include <pthread.h>
#include <stdlib.h>

#include "fs/control/latency.h"

enum { THREADS = 20, SAMPLES = 1000 };

static uint64_t reported(uint64_t ns)
{
	struct latency *latency = latency_create();
	struct histogram histogram;
	latency_note(latency, LATENCY_OPERATIONS - 1, ns);
	latency_read(latency, LATENCY_OPERATIONS - 1, &histogram);
	free(latency);
	return histogram_percentile_ns(&histogram, 50);
}

static void a_time_is_reported_within_seven_percent(UNUSED void **state)
{
	for (uint64_t ns = 0; ns < 1000 * SECOND; ns += ns / 5 + 1)
		assert_in_range(reported(ns), ns - ns * 7 / 100, ns + ns * 7 / 100);
	assert_in_range(reported(UINT64_MAX), 1000 * SECOND, 1100 * SECOND);
}

static void *note_samples(void *latency)
{
	for (unsigned i = 1; i <= SAMPLES; i++)
		latency_note(latency, 3, i * MICROSECOND);
	return NULL;
}

static void threads_add_up_to_one_distribution(UNUSED void **state)
{
	struct latency *latency = latency_create();
	pthread_t threads[THREADS];
	for (unsigned i = 0; i < THREADS; i++)
		assert_int_equal(pthread_create(&threads[i], NULL, note_samples, latency), 0);
	for (unsigned i = 0; i < THREADS; i++)
		pthread_join(threads[i], NULL);

	struct histogram histogram;
	latency_read(latency, 3, &histogram);
	assert_int_equal(histogram_count(&histogram), THREADS * SAMPLES);
	assert_int_equal(histogram.total_ns, THREADS * 500500 * MICROSECOND);
	assert_in_range(histogram_percentile_ns(&histogram, 50), 465000, 535000);
	assert_in_range(histogram_percentile_ns(&histogram, 99), 920000, 1060000);
	latency_read(latency, 4, &histogram);
	assert_int_equal(histogram_percentile_ns(&histogram, 99), 0);
	free(latency);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_time_is_reported_within_seven_percent),
		cmocka_unit_test(threads_add_up_to_one_distribution),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
