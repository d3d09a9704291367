#include "tiers/s3/s3.h"

#include <errno.h>
#include <pthread.h>
#include <string.h>
#include <unistd.h>

#include "meta/util/blocking.h"
#include "tiers/s3/refusal.h"
#include "tiers/s3/xml.h"

#define FIRST_PAUSE (50 * MILLISECOND)
#define LONGEST_PAUSE (2 * SECOND)
#define SHORTEST_STALL (3 * SECOND)
#define LONGEST_STALL (20 * SECOND)
#define SOONEST_HEDGE (200 * MILLISECOND)
#define LARGEST_HEDGED (256 * KIB)

enum { HEDGE_FACTOR = 4 /* times the usual wait */, MOST_REMEDIES = 2, PARALLELISM = 8 };

struct s3 {
	struct address address;
	struct s3_options options;
	struct counters *counters;
	struct http *http;
	_Atomic int64_t clock_error;
	_Atomic uint64_t limit_ns, usual_ns, silent_since_ns;

	pthread_mutex_t lock; /* the next two */
	bool has_credentials;
	struct credentials credentials;
};

int s3_open(const char *url, const struct s3_options *options, struct counters *counters,
	    struct s3 **opened, struct error *error)
{
	struct s3 *s3 = must_calloc(1, sizeof *s3);
	int result = address_parse(&s3->address, url, options, error);
	if (result) {
		free(s3);
		return result;
	}
	s3->options = *options;
	s3->counters = counters;
	s3->http = http_create();
	s3->limit_ns = UINT64_MAX;
	pthread_mutex_init(&s3->lock, NULL);
	*opened = s3;
	return 0;
}

void s3_close(struct s3 *s3)
{
	if (!s3)
		return;
	http_destroy(s3->http);
	explicit_bzero(&s3->credentials, sizeof s3->credentials);
	free(s3);
}

const char *s3_url(const struct s3 *s3)
{
	return s3->address.url;
}

unsigned s3_parallelism(UNUSED const struct s3 *s3)
{
	return PARALLELISM;
}

void s3_limit_patience(struct s3 *s3, uint64_t ns)
{
	s3->limit_ns = ns;
}

uint64_t s3_silent_ns(const struct s3 *s3)
{
	uint64_t since = s3->silent_since_ns;
	return since ? MAX(monotonic_ns() - since, 1) : 0;
}

static int copy_credentials(struct s3 *s3, struct credentials *copy, struct error *error)
{
	pthread_mutex_lock(&s3->lock);
	if (!s3->has_credentials)
		s3->has_credentials =
			credentials_load(&s3->credentials, s3->options.credentials, error) == 0;
	*copy = s3->credentials;
	int result = s3->has_credentials ? 0 : -EREMOTEIO;
	pthread_mutex_unlock(&s3->lock);
	return result;
}

/* Returns whether they are other than those that were refused. */
static bool renew_credentials(struct s3 *s3, const struct credentials *refused)
{
	struct credentials fresh;
	struct error ignored;
	pthread_mutex_lock(&s3->lock);
	s3->has_credentials = false;
	pthread_mutex_unlock(&s3->lock);
	return copy_credentials(s3, &fresh, &ignored) == 0 &&
	       memcmp(&fresh, refused, sizeof fresh) != 0;
}

static uint64_t patience_of(const struct s3 *s3, struct s3_call call)
{
	return MIN(call.patience_ns, s3->limit_ns);
}

/* Twice as long each time, and at random within that, so that clients do not come back together. */
static bool pause_for_retry(const struct s3 *s3, struct s3_call call, uint64_t began,
			    unsigned tries, uint64_t least_ns)
{
	uint64_t longest = MIN(FIRST_PAUSE << MIN(tries, 16), LONGEST_PAUSE);
	uint64_t until = monotonic_ns() + MAX(least_ns, longest / 2 + random_u64() % (longest / 2));
	for (uint64_t now; until - began < patience_of(s3, call);) {
		if ((now = monotonic_ns()) >= until)
			return true;
		usleep((useconds_t)(MIN(until - now, FIRST_PAUSE) / MICROSECOND));
	}
	return false;
}

static bool is_success(const struct http_request *request, const struct http_response *response)
{
	if (!request->buffer)
		return response->status / 100 == 2;
	return response->status == 416 || (response->status == 200 && !request->offset) ||
	       (response->status == 206 && response->range_start == request->offset &&
		response->received == MIN(request->length,
					  saturating_sub(response->object_bytes, request->offset)));
}

static int attempt(struct s3 *s3, struct http_request *request, struct http_response *response,
		   enum remedy *remedy, struct error *error)
{
	uint64_t began = monotonic_ns();
	request->clock_error = s3->clock_error;
	array_free(&response->document);
	http_perform(s3->http, request, response);
	counter_add(&s3->counters->bucket_hedges, response->was_hedged);
	int result = is_success(request, response)
			     ? 0
			     : refusal_judge(&s3->address, request, response, remedy, error);
	if (result == -EHOSTUNREACH)
		atomic_compare_exchange_strong(&s3->silent_since_ns, &(uint64_t){0}, began);
	else
		s3->silent_since_ns = 0;
	if (!result && request->hedge_ns)
		s3->usual_ns = (7 * s3->usual_ns + monotonic_ns() - began) / 8;
	return result;
}

static bool apply_remedy(struct s3 *s3, enum remedy remedy, const struct http_request *request,
			 const struct http_response *response)
{
	if (remedy == REMEDY_CLOCK && response->date)
		s3->clock_error = request->clock_error ? 0 : response->date - time(NULL);
	return remedy == REMEDY_CLOCK ||
	       (remedy == REMEDY_CREDENTIALS && renew_credentials(s3, request->credentials));
}

static int perform(struct s3 *s3, struct http_request request, _Atomic uint64_t *counter,
		   struct http_response *response, struct s3_call call)
{
	char hash[BODY_HASH_BYTES];
	struct credentials credentials;
	http_hash_body(request.body, request.body_bytes, hash);
	request.body_hash = hash;
	request.credentials = &credentials;
	request.region = s3->address.region;
	request.limit_ns = &s3->limit_ns;
	request.stall_ns = MIN(MAX(call.patience_ns, SHORTEST_STALL), LONGEST_STALL);
	blocking_ahead();
	uint64_t began = monotonic_ns();
	int result;
	for (unsigned tries = 0, remedies = 0;; counter_add(&s3->counters->bucket_retries, 1)) {
		enum remedy remedy = REMEDY_NONE;
		result = copy_credentials(s3, &credentials, call.error);
		counter_add(counter, !result);
		if (!result)
			result = attempt(s3, &request, response, &remedy, call.error);
		if (remedy == REMEDY_WAIT
			    ? !pause_for_retry(s3, call, began, tries++, response->retry_after_ns)
			    : remedies++ == MOST_REMEDIES ||
				      !apply_remedy(s3, remedy, &request, response))
			break;
	}
	/* The correction may itself be what is refused, now that the clock has been set. */
	if (result == -EREMOTEIO)
		s3->clock_error = 0;
	explicit_bzero(&credentials, sizeof credentials);
	return result;
}

static char *escape_name(const struct s3 *s3, const char *name, bool keeps_slashes)
{
	char key[sizeof s3->address.prefix + S3_NAME_BYTES];
	snprintf(key, sizeof key, "%s%s", s3->address.prefix, name);
	return address_escape(key, keeps_slashes);
}

static int perform_on(struct s3 *s3, const char *name, struct http_request request,
		      _Atomic uint64_t *counter, struct http_response *response,
		      struct s3_call call)
{
	char *key = escape_name(s3, name, true), *url;
	if (asprintf(&url, "%s/%s", s3->address.base, key) < 0)
		abort();
	request.url = url;
	*response = (struct http_response){0};
	int result = perform(s3, request, counter, response, call);
	array_free(&response->document);
	free(url);
	free(key);
	if (result == -ENOENT || result == -EEXIST)
		error_format(call.error, "%s/%s %s", s3->address.url, name,
			     result == -ENOENT ? "is missing" : "exists");
	return result;
}

ssize_t s3_get(struct s3 *s3, const char *name, struct s3_range *range, struct s3_call call)
{
	struct http_request request = {.method = "GET",
				       .buffer = range->buffer,
				       .offset = range->offset,
				       .length = range->length};
	struct http_response response;
	if (range->length <= LARGEST_HEDGED)
		request.hedge_ns = MAX(SOONEST_HEDGE, HEDGE_FACTOR * s3->usual_ns);
	int result = perform_on(s3, name, request, &s3->counters->bucket_gets, &response, call);
	if (result)
		return result;
	range->object_bytes = response.object_bytes;
	counter_add(&s3->counters->bucket_received_bytes, response.received);
	return (ssize_t)response.received;
}

static int send_body(struct s3 *s3, const char *name, struct http_request request,
		     struct s3_call call)
{
	struct http_response response;
	request.method = "PUT";
	int result = perform_on(s3, name, request, &s3->counters->bucket_puts, &response, call);
	counter_add(&s3->counters->bucket_sent_bytes, result ? 0 : request.body_bytes);
	return result;
}

int s3_put(struct s3 *s3, const char *name, const void *bytes, size_t length, struct s3_call call)
{
	return send_body(s3, name, (struct http_request){.body = bytes, .body_bytes = length},
			 call);
}

int s3_create(struct s3 *s3, const char *name, const void *bytes, size_t length,
	      struct s3_call call)
{
	return send_body(
		s3, name,
		(struct http_request){.body = bytes, .body_bytes = length, .only_if_absent = true},
		call);
}

int s3_delete(struct s3 *s3, const char *name, struct s3_call call)
{
	struct http_response response;
	int result = perform_on(s3, name, (struct http_request){.method = "DELETE"},
				&s3->counters->bucket_deletes, &response, call);
	return result == -ENOENT ? 0 : result;
}

struct page {
	const struct s3 *s3;
	const struct s3_listing *listing;
	bool is_listing, is_truncated;
	char *last_key, *token; /* escaped */
};

static void take_entry(void *context, const char *element, const char *text)
{
	struct page *page = context;
	const char *prefix = page->s3->address.prefix;
	if (strcmp(element, "Key") == 0 && strncmp(text, prefix, strlen(prefix)) == 0) {
		page->listing->visit(page->listing->context, text + strlen(prefix));
		free(page->last_key);
		page->last_key = address_escape(text, false);
	} else if (strcmp(element, "IsTruncated") == 0) {
		page->is_listing = true;
		page->is_truncated = strcmp(text, "true") == 0;
	} else if (strcmp(element, "NextContinuationToken") == 0 && !page->token) {
		page->token = address_escape(text, false);
	}
}

/* libcurl signs the query as it is written, so the parameters are in sorted order. */
static int list_page(struct s3 *s3, struct page *page, const char *token, const char *after,
		     struct s3_call call)
{
	char *prefix = escape_name(s3, page->listing->folder, false), *url;
	if (asprintf(&url, "%s%s?%s%s%slist-type=2&prefix=%s%s%s", s3->address.base,
		     s3->address.base_is_a_host ? "/" : "", token ? "continuation-token=" : "",
		     token ? token : "", token ? "&" : "", prefix, after ? "&start-after=" : "",
		     after ? after : "") < 0)
		abort();
	struct http_response response = {0};
	int result = perform(s3, (struct http_request){.method = "GET", .url = url},
			     &s3->counters->bucket_lists, &response, call);
	bool is_sound =
		!result &&
		xml_each_leaf(response.document.items, response.document.count, take_entry, page) &&
		page->is_listing && (!page->is_truncated || page->last_key || page->token) &&
		!(after && page->last_key && strcmp(after, page->last_key) == 0);
	if (result == -ENOENT || result == -EEXIST || (!result && !is_sound))
		result = error_set(call.error, -EREMOTEIO,
				   "%s does not list %s as S3 does; is it an S3 server?",
				   s3->address.server, s3->address.url);
	array_free(&response.document);
	free(url);
	free(prefix);
	return result;
}

/*
 * It goes on from the last key, and by the token only after a page with none: Amazon's tokens hold
 * '+', which libcurl 8.14 to 8.18 signs wrongly.
 */
int s3_list(struct s3 *s3, const struct s3_listing *listing, struct s3_call call)
{
	struct page page = {.last_key =
				    listing->after ? escape_name(s3, listing->after, false) : NULL};
	int result;
	do {
		struct page before = page;
		page = (struct page){.s3 = s3, .listing = listing};
		result = list_page(s3, &page, before.last_key ? NULL : before.token,
				   before.last_key, call);
		free(before.last_key);
		free(before.token);
	} while (!result && page.is_truncated && !(listing->first_page_only && page.last_key));
	free(page.last_key);
	free(page.token);
	return result;
}
