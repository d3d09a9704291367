#include "fs/fuse/workers.h"

#include <errno.h>
#include <linux/fuse.h>
#include <poll.h>
#include <semaphore.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "fs/fuse/channel.h"
#include "fs/fuse/fsync_predictor.h"
#include "fs/fuse/notify.h"
#include "fs/fuse/protocol.h"
#include "meta/util/blocking.h"
#include "meta/util/delayed_work.h"

/* No shorter, because each round of the watchdog interrupts a core that a client may be using. */
#define SLOW_REQUEST (10 * MILLISECOND)
#define COMPANY_INTERVAL (100 * MILLISECOND)

enum { MOST_WORKERS = DESKS, BACKLOG_STREAK = 16, LARGE_READ_BYTES = 64 * 1024 };

struct worker {
	struct workers *pool;
	struct worker *next_parked;
	pthread_t thread;
	sem_t wake;
	struct channel channel;
	struct fsync_predictor predictor;
	bool syncs_ahead;
	atomic_bool listens;	      /* changed under the pool's lock */
	_Atomic uint64_t deadline_ns; /* for the request in hand; 0 between requests */
};

struct workers {
	struct adapter *adapter;
	struct server_config config;
	int stop_fd, ended_fd;
	unsigned most_listeners;
	struct delayed_work watchdog;
	atomic_bool stopping;
	_Atomic uint32_t last_client;
	_Atomic uint64_t company_ns; /* when two processes last took turns */

	pthread_mutex_t lock; /* changes to all below */
	atomic_uint listeners, count;
	struct worker *parked;
	struct worker workers[MOST_WORKERS];
};

static void *run(void *context);

/* Under the pool's lock. With every worker busy, the first to finish listens. */
static int recruit(struct workers *pool)
{
	struct worker *worker = pool->parked;
	if (pool->stopping || (!worker && pool->count == MOST_WORKERS))
		return -EAGAIN;
	if (worker) {
		pool->parked = worker->next_parked;
	} else {
		worker = &pool->workers[pool->count];
		worker->pool = pool;
		sem_init(&worker->wake, 0, 0);
		int result = pthread_create(&worker->thread, NULL, run, worker);
		if (result)
			return -result;
		pool->count++;
	}
	worker->listens = true;
	pool->listeners++;
	sem_post(&worker->wake);
	return 0;
}

static void relieve(struct worker *worker)
{
	struct workers *pool = worker->pool;
	pthread_mutex_lock(&pool->lock);
	if (worker->listens) {
		worker->listens = false;
		if (--pool->listeners == 0)
			recruit(pool);
	}
	pthread_mutex_unlock(&pool->lock);
}

static bool workers_have_company(const struct workers *pool)
{
	return monotonic_ns() - pool->company_ns < COMPANY_INTERVAL;
}

/* A lone client is waiting for this very request, so a relief would only cost it time. */
static void before_blocking(void *context)
{
	struct worker *worker = context;
	if (worker->listens && !worker->syncs_ahead &&
	    (workers_have_company(worker->pool) || channel_has_request(&worker->channel)))
		relieve(worker);
}

static void watch(void *context)
{
	struct workers *pool = context;
	uint64_t now = monotonic_ns();
	for (unsigned i = 0; i < pool->count; i++) {
		struct worker *worker = &pool->workers[i];
		uint64_t deadline = worker->deadline_ns;
		if (deadline && deadline <= now)
			relieve(worker);
		else if (deadline && worker->listens)
			delayed_work_schedule(&pool->watchdog, deadline);
	}
}

static void add_listener(struct workers *pool)
{
	pthread_mutex_lock(&pool->lock);
	if (pool->listeners < pool->most_listeners)
		recruit(pool);
	pthread_mutex_unlock(&pool->lock);
}

/* The disk then works while a lone client wakes up and asks for its fsync. */
static void sync_if_expected(struct worker *worker, const struct fuse_in_header *header,
			     bool has_changed)
{
	if (header->opcode == FUSE_FSYNC || header->opcode == FUSE_FSYNCDIR)
		fsync_predictor_note_fsync(&worker->predictor);
	if (!has_changed)
		return;
	const struct fuse_write_in *writing = (const void *)(header + 1);
	uint32_t bytes = header->opcode == FUSE_WRITE ? writing->size : 0;
	if (!fsync_predictor_note_change(&worker->predictor, header->opcode, bytes) ||
	    workers_have_company(worker->pool))
		return;
	worker->syncs_ahead = true;
	fs_sync_ahead(worker->pool->adapter->fs);
	worker->syncs_ahead = false;
}

static void serve(struct worker *worker)
{
	struct workers *pool = worker->pool;
	struct adapter *adapter = pool->adapter;
	struct fuse_in_header *header = desk_request(worker->channel.desk);
	protocol_take(worker->channel.desk);
	uint32_t opcode = header->opcode;
	uint64_t began = monotonic_ns();
	worker->deadline_ns = began + SLOW_REQUEST;
	delayed_work_schedule(&pool->watchdog, began + SLOW_REQUEST);
	if (header->pid && header->pid != pool->last_client) {
		pool->last_client = header->pid;
		pool->company_ns = began;
	}
	if (worker->channel.streak >= BACKLOG_STREAK && pool->listeners < pool->most_listeners)
		add_listener(pool);
	/* Readahead keeps several in flight, and inflating them is work for several cores. */
	if (opcode == FUSE_READ &&
	    ((struct fuse_read_in *)(header + 1))->size >= LARGE_READ_BYTES &&
	    channel_has_request(&worker->channel))
		relieve(worker);

	counter_add(&adapter->counters->fuse_requests, 1);
	uint64_t records = adapter->counters->log_records;
	protocol_dispatch(
		adapter, worker->channel.desk,
		(struct request){.has_company = began < pool->company_ns + COMPANY_INTERVAL});
	if (opcode == FUSE_DESTROY)
		eventfd_write(pool->ended_fd, 1);
	if (pool->config.timed && opcode < SERVER_OPERATIONS)
		pool->config.timed(pool->config.context, opcode, monotonic_ns() - began);
	if (adapter->syncer)
		sync_if_expected(worker, header, adapter->counters->log_records != records);
	atomic_store_explicit(&worker->deadline_ns, 0, memory_order_release);
}

static void wait_to_listen(struct worker *worker)
{
	while (sem_wait(&worker->wake))
		;
}

static void listen_or_park(struct worker *worker)
{
	struct workers *pool = worker->pool;
	pthread_mutex_lock(&pool->lock);
	bool parks = pool->listeners > 0 && !pool->stopping;
	if (parks) {
		worker->next_parked = pool->parked;
		pool->parked = worker;
	} else {
		worker->listens = true;
		pool->listeners++;
	}
	pthread_mutex_unlock(&pool->lock);
	if (parks)
		wait_to_listen(worker);
}

static void *run(void *context)
{
	struct worker *worker = context;
	struct workers *pool = worker->pool;
	struct adapter *adapter = pool->adapter;
	pthread_setname_np(pthread_self(), "worker");
	unsigned place = (unsigned)(worker - pool->workers);
	notify_enrol(adapter->handover, place);
	channel_init(&worker->channel, &adapter->handover->desks[place],
		     fuse_session_fd(adapter->session), pool->stop_fd, adapter->options.poll);
	blocking_set_hook(before_blocking, worker);
	wait_to_listen(worker);
	while (!pool->stopping) {
		ssize_t length = channel_receive(&worker->channel, pool->listeners <= 1);
		if (length < 0)
			break;
		if (length > 0)
			serve(worker);
		else
			relieve(worker);
		if (!worker->listens)
			listen_or_park(worker);
	}
	eventfd_write(pool->ended_fd, 1);
	channel_destroy(&worker->channel);
	return NULL;
}

int workers_start(struct adapter *adapter, const struct server_config *config, int ended_fd,
		  struct workers **started, struct error *error)
{
	struct workers *pool = must_calloc(1, sizeof *pool);
	*started = pool;
	pool->adapter = adapter;
	pool->config = *config;
	pool->ended_fd = ended_fd;
	/* Each listener's client needs a core too. */
	pool->most_listeners = MAX(1, MIN(cores_usable(), MOST_WORKERS) / 2);
	pthread_mutex_init(&pool->lock, NULL);
	delayed_work_init(&pool->watchdog, watch, pool);
	pool->stop_fd = eventfd(0, EFD_CLOEXEC);
	int result = pool->stop_fd < 0 ? -errno : delayed_work_start(&pool->watchdog, "watchdog");
	pthread_mutex_lock(&pool->lock);
	if (!result)
		result = recruit(pool);
	pthread_mutex_unlock(&pool->lock);
	return result ? error_errno(error, result, "cannot start the workers") : 0;
}

bool workers_are_idle(const struct workers *pool)
{
	for (unsigned i = 0; i < pool->count; i++)
		if (pool->workers[i].deadline_ns)
			return false;
	struct pollfd channel = {.fd = fuse_session_fd(pool->adapter->session), .events = POLLIN};
	return poll(&channel, 1, 0) == 0 || channel.revents & POLLERR;
}

void workers_stop(struct workers *pool)
{
	if (!pool)
		return;
	notify_end_page_waits(pool->adapter);
	pthread_mutex_lock(&pool->lock);
	pool->stopping = true;
	pthread_mutex_unlock(&pool->lock);
	eventfd_write(pool->stop_fd, 1);
	for (unsigned i = 0; i < pool->count; i++)
		sem_post(&pool->workers[i].wake);
	for (unsigned i = 0; i < pool->count; i++)
		pthread_join(pool->workers[i].thread, NULL);
	delayed_work_stop(&pool->watchdog);
	close(pool->stop_fd);
	free(pool);
}
