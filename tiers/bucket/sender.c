#include "tiers/bucket/sender.h"

#include <errno.h>
#include <syslog.h>

#include "meta/util/delayed_work.h"

#define PACK_INTERVAL (2 * SECOND)
#define FIRST_DELAY (SECOND / 2)
#define LONGEST_DELAY (8 * SECOND)
#define REST_DELAY (10 * SECOND)
#define LAST_PATIENCE (10 * SECOND)

struct sender {
	struct sender_parts uses;
	struct delayed_work thread;
	uint64_t next_pack_ns; /* the rounds' own */

	pthread_mutex_t lock; /* all below */
	pthread_cond_t changed;
	struct tickets {
		uint64_t segments, pack, deletions; /* the last cut for which each is done */
	} done;
	uint64_t ticket;
	uint64_t rounds, asked_round; /* ended; and up to which somebody needs them at once */
	uint64_t retry_ns, delay_ns;
	uint64_t last_round; /* when closing: once this one has failed, nobody waits; otherwise 0 */
	bool is_in_round;
	unsigned waiters; /* for room */
	int failure;	  /* of the last round */
	struct error trouble;
};

static void note_done(struct sender *sender, uint64_t *done, uint64_t ticket)
{
	pthread_mutex_lock(&sender->lock);
	*done = ticket;
	pthread_cond_broadcast(&sender->changed);
	pthread_mutex_unlock(&sender->lock);
}

static int announce_room(void *context, UNUSED uint64_t done, UNUSED uint64_t total)
{
	struct sender *sender = context;
	pthread_mutex_lock(&sender->lock);
	pthread_cond_broadcast(&sender->changed);
	pthread_mutex_unlock(&sender->lock);
	return 0;
}

static int deliver(struct sender *sender, const struct cut *cut, bool is_asked, bool *is_sent,
		   struct error *error)
{
	struct courier *courier = sender->uses.courier;
	int result = courier_send_segments(courier, cut, &(struct progress){announce_room, sender},
					   error);
	if (result)
		return result;
	note_done(sender, &sender->done.segments, cut->ticket);
	if (!cut->publication.base)
		return error_set(
			error, -EUCLEAN,
			"the copy of the metadata is not whole, so the bucket keeps an older state; "
			"nvtier-ctl scrub writes it again");
	bool is_due = is_asked ||
		      (sender->done.pack < cut->ticket && monotonic_ns() >= sender->next_pack_ns);
	if (is_due) {
		sender->next_pack_ns = monotonic_ns() + PACK_INTERVAL;
		result = courier_send_pack(courier, cut, error);
	}
	*is_sent = !result && (is_due || sender->done.pack == cut->ticket);
	if (!*is_sent)
		return result;
	note_done(sender, &sender->done.pack, cut->ticket);
	result = courier_delete(courier, cut, error);
	if (!result && cut->dead.count <= MOST_DELETIONS)
		note_done(sender, &sender->done.deletions, cut->ticket);
	return result;
}

static void report_change(const struct sender *sender, int before, int result,
			  const struct error *error)
{
	const struct reporter *reporter = &sender->uses.reporter;
	struct error line;
	if (result)
		error_format(
			&line, "%s%s",
			result == -ESTALE ? "" : "the bucket is falling behind: ", error->text);
	else
		error_format(&line, "%s is being written again", s3_url(sender->uses.s3));
	if (result != before && reporter->report)
		reporter->report(reporter->context, result ? LOG_ERR : LOG_NOTICE, line.text);
}

static void run_round(struct sender *sender, bool is_asked)
{
	struct cut cut;
	struct error error;
	bool is_sent = false;
	int result = spool_take(sender->uses.spool, &cut, &error);
	if (!result)
		result = deliver(sender, &cut, is_asked, &is_sent, &error);
	spool_release(sender->uses.spool, &cut, is_sent);
	report_change(sender, sender->failure, result, &error);

	pthread_mutex_lock(&sender->lock);
	counter_set(&sender->uses.counters->bucket_fenced,
		    courier_was_fenced(sender->uses.courier));
	sender->failure = result;
	sender->trouble = result ? error : (struct error){0};
	sender->delay_ns = result ? MIN(LONGEST_DELAY, MAX(FIRST_DELAY, 2 * sender->delay_ns)) : 0;
	sender->retry_ns = monotonic_ns() + sender->delay_ns;
	sender->rounds++;
	sender->is_in_round = false;
	pthread_cond_broadcast(&sender->changed);
	pthread_mutex_unlock(&sender->lock);
}

/* UINT64_MAX if there is nothing to do. Under the lock. */
static uint64_t next_round_ns(const struct sender *sender)
{
	if (sender->failure == -ESTALE || !sender->ticket)
		return UINT64_MAX;
	if (sender->asked_round > sender->rounds)
		return 0;
	if (sender->failure || sender->done.segments < sender->ticket)
		return sender->retry_ns;
	if (sender->done.pack < sender->ticket)
		return sender->next_pack_ns;
	return sender->done.deletions < sender->ticket ? 0 : UINT64_MAX;
}

static void send_when_due(void *context)
{
	struct sender *sender = context;
	pthread_mutex_lock(&sender->lock);
	uint64_t due = next_round_ns(sender);
	bool is_asked = sender->asked_round > sender->rounds;
	bool goes = sender->is_in_round = due <= monotonic_ns();
	pthread_mutex_unlock(&sender->lock);
	if (goes)
		run_round(sender, is_asked);
	if (due != UINT64_MAX)
		delayed_work_schedule(&sender->thread, goes ? 0 : due);
	else if (monotonic_ns() < sender->retry_ns + REST_DELAY)
		delayed_work_schedule(&sender->thread, sender->retry_ns + REST_DELAY);
	else
		courier_rest(sender->uses.courier);
}

struct sender *sender_create(struct sender_parts parts)
{
	struct sender *sender = must_calloc(1, sizeof *sender);
	*sender = (struct sender){.uses = parts,
				  .lock = PTHREAD_MUTEX_INITIALIZER,
				  .changed = PTHREAD_COND_INITIALIZER};
	delayed_work_init(&sender->thread, send_when_due, sender);
	return sender;
}

int sender_start(struct sender *sender)
{
	return delayed_work_start(&sender->thread, "sender");
}

void sender_destroy(struct sender *sender)
{
	if (!sender)
		return;
	s3_limit_patience(sender->uses.s3, 0);
	delayed_work_stop(&sender->thread);
	free(sender);
}

void sender_publish(struct sender *sender, struct publication publication)
{
	uint64_t ticket = spool_publish(sender->uses.spool, publication);
	pthread_mutex_lock(&sender->lock);
	sender->ticket = ticket;
	pthread_mutex_unlock(&sender->lock);
	delayed_work_schedule(&sender->thread, 0);
}

/* Returns the number of a round that begins after now. Under the lock, as is the next. */
static uint64_t ask(struct sender *sender)
{
	sender->asked_round = sender->rounds + 1 + sender->is_in_round;
	delayed_work_schedule(&sender->thread, 0);
	return sender->asked_round;
}

static void await_change(struct sender *sender)
{
	if (sender->thread.started) {
		pthread_cond_wait(&sender->changed, &sender->lock);
		return;
	}
	pthread_mutex_unlock(&sender->lock);
	run_round(sender, true);
	pthread_mutex_lock(&sender->lock);
}

static bool has_given_up(const struct sender *sender)
{
	return sender->failure && sender->last_round && sender->rounds >= sender->last_round;
}

static int unlock_with(struct sender *sender, int result, struct error *error)
{
	if (result)
		*error = sender->trouble;
	pthread_mutex_unlock(&sender->lock);
	return result;
}

/* A machine that is fenced takes no more writes, so what its log still holds is bounded. */
int sender_await_room(struct sender *sender, uint64_t limit, bool outlasts_failures,
		      struct error *error)
{
	struct counters *counters = sender->uses.counters;
	int result = 0;
	pthread_mutex_lock(&sender->lock);
	uint64_t last_round =
		outlasts_failures && sender->thread.started ? UINT64_MAX : sender->rounds + 1;
	sender->waiters++;
	while (!result && counters->bucket_spool_bytes > limit &&
	       sender->done.segments < sender->ticket && sender->failure != -ESTALE) {
		counter_set(&counters->bucket_spool_full, 1);
		if (has_given_up(sender) || (sender->failure && sender->rounds >= last_round))
			result = sender->failure;
		else
			await_change(sender);
	}
	if (--sender->waiters == 0)
		counter_set(&counters->bucket_spool_full, 0);
	return unlock_with(sender, result, error);
}

int sender_flush(struct sender *sender, struct error *error)
{
	pthread_mutex_lock(&sender->lock);
	uint64_t ticket = sender->ticket;
	uint64_t first = sender->rounds;
	uint64_t round = ticket && !has_given_up(sender) ? ask(sender) : 0;
	while (sender->failure != -ESTALE &&
	       (sender->rounds < round || (!sender->failure && sender->done.deletions < ticket))) {
		/* A round that was under way has waited for the server long enough. */
		if (sender->rounds > first && sender->failure == -EHOSTUNREACH)
			break;
		await_change(sender);
	}
	return unlock_with(sender, sender->failure, error);
}

void sender_stop_waiting(struct sender *sender)
{
	s3_limit_patience(sender->uses.s3, LAST_PATIENCE);
	pthread_mutex_lock(&sender->lock);
	if (!sender->last_round)
		sender->last_round =
			sender->failure && !sender->is_in_round ? ask(sender) : sender->rounds + 1;
	pthread_mutex_unlock(&sender->lock);
}

void sender_suspect(struct sender *sender)
{
	pthread_mutex_lock(&sender->lock);
	if (!sender->failure &&
	    (s3_silent_ns(sender->uses.s3) || monotonic_ns() > sender->retry_ns + PACK_INTERVAL))
		ask(sender);
	pthread_mutex_unlock(&sender->lock);
}

struct error sender_trouble(struct sender *sender)
{
	pthread_mutex_lock(&sender->lock);
	struct error trouble = sender->trouble;
	pthread_mutex_unlock(&sender->lock);
	return trouble;
}
