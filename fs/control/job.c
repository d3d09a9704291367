#include "fs/control/job.h"

#include <errno.h>
#include <poll.h>
#include <string.h>

enum { POLL_MS = 100, PATIENCE_MS = 10 * 1000 };

int job_check(struct job *job)
{
	struct pollfd client = {.fd = job->fd};
	if (poll(&client, 1, 0) > 0)
		job->abandoned = true;
	return job->abandoned || *job->stopping ? -ECANCELED : 0;
}

void job_tell(struct job *job, json_t *event)
{
	struct pollfd client = {.fd = job->fd, .events = POLLOUT};
	for (int waited = 0; !job->abandoned; waited += POLL_MS) {
		int result = control_send(job->fd, json_incref(event), MSG_DONTWAIT);
		if (!result)
			break;
		if (result != -EAGAIN || waited >= PATIENCE_MS || *job->stopping)
			job->abandoned = true;
		else
			poll(&client, 1, POLL_MS);
	}
	json_decref(event);
}

static int step(void *context, uint64_t done, uint64_t total)
{
	struct job *job = context;
	uint64_t now = monotonic_ns();
	if (now < job->next_progress_ns)
		return job->abandoned || *job->stopping ? -ECANCELED : 0;
	job->next_progress_ns = now + POLL_MS * MILLISECOND;
	/* A socket stops being writable well before it is full, which leaves room for the result.
	 */
	struct pollfd client = {.fd = job->fd, .events = POLLOUT};
	if (poll(&client, 1, 0) > 0)
		control_send(
			job->fd,
			json_pack("{sIsI}", "done", (json_int_t)done, "total", (json_int_t)total),
			MSG_DONTWAIT);
	return job_check(job);
}

struct progress job_progress(struct job *job)
{
	return (struct progress){.step = step, .context = job};
}

json_t *job_outcome(int result, json_t *answer, const struct error *error)
{
	if (!result)
		return json_pack("{so}", "result", answer ? answer : json_object());
	json_decref(answer);
	const char *text = result == -ECANCELED ? "cancelled: the filesystem is being unmounted"
			   : error->text[0]	? error->text
						: strerror(-result);
	return json_pack("{sosi}", "error", control_text(text), "errno", -result);
}
