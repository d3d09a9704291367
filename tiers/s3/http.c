#include "tiers/s3/http.h"

#include <curl/curl.h>
#include <fcntl.h>
#include <inttypes.h>
#include <openssl/evp.h>
#include <pthread.h>
#include <stdarg.h>
#include <string.h>

#define LONGEST_DOCUMENT (16 * MIB)

enum { POLL_MS = 50, CONNECT_SECONDS = 10, BUFFER_BYTES = 512 * 1024, MOST_SPARES = 32 };

/* Each has connections of its own, and serves one thread at a time. */
struct http {
	pthread_mutex_t lock;
	CURLM *spares[MOST_SPARES];
	unsigned spare_count;
};

struct transfer {
	const struct http_request *request;
	CURL *easy;
	struct curl_slist *headers;
	uint8_t *buffer;
	struct http_response response;
	char failure[CURL_ERROR_SIZE];
};

static void start_curl(void)
{
	curl_global_init(CURL_GLOBAL_DEFAULT);
}

struct http *http_create(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	pthread_once(&once, start_curl);
	struct http *http = must_calloc(1, sizeof *http);
	pthread_mutex_init(&http->lock, NULL);
	return http;
}

void http_destroy(struct http *http)
{
	for (unsigned i = 0; i < http->spare_count; i++)
		curl_multi_cleanup(http->spares[i]);
	free(http);
}

/* libcrypto's uses the processor's instructions for it, and libsodium's does not. */
void http_hash_body(const void *bytes, size_t length, char hash[BODY_HASH_BYTES])
{
	uint8_t digest[BODY_HASH_BYTES / 2];
	if (!EVP_Digest(bytes, length, digest, NULL, EVP_sha256(), NULL))
		abort();
	for (size_t i = 0; i < sizeof digest; i++)
		snprintf(hash + 2 * i, 3, "%02x", digest[i]);
}

static size_t take_body(char *bytes, size_t size, size_t count, void *context)
{
	struct transfer *transfer = context;
	struct http_response *response = &transfer->response;
	size_t length = size * count;
	long status = 0;
	curl_easy_getinfo(transfer->easy, CURLINFO_RESPONSE_CODE, &status);
	if (transfer->buffer && status / 100 == 2) {
		if (length > transfer->request->length - response->received)
			return 0;
		memcpy(transfer->buffer + response->received, bytes, length);
		response->received += length;
	} else if (response->document.count + length > LONGEST_DOCUMENT) {
		return 0;
	} else if (length) {
		array_reserve(&response->document, response->document.count + length);
		memcpy(response->document.items + response->document.count, bytes, length);
		response->document.count += length;
	}
	return length;
}

PRINTF_LIKE(2, 3) static void add_header(struct transfer *transfer, const char *format, ...)
{
	char *line;
	va_list arguments;
	va_start(arguments, format);
	int length = vasprintf(&line, format, arguments);
	va_end(arguments);
	if (length < 0 || !(transfer->headers = curl_slist_append(transfer->headers, line)))
		abort();
	free(line);
}

static void add_headers(struct transfer *transfer)
{
	const struct http_request *request = transfer->request;
	add_header(transfer, "x-amz-content-sha256: %s", request->body_hash);
	if (request->credentials->token[0])
		add_header(transfer, "x-amz-security-token: %s", request->credentials->token);
	if (request->clock_error) {
		char date[32];
		struct tm parts;
		time_t now = time(NULL) + request->clock_error;
		strftime(date, sizeof date, "%Y%m%dT%H%M%SZ", gmtime_r(&now, &parts));
		add_header(transfer, "X-Amz-Date: %s", date);
	}
	if (request->buffer)
		add_header(transfer, "Range: bytes=%" PRIu64 "-%" PRIu64, request->offset,
			   request->offset + request->length - 1);
	if (request->only_if_absent)
		add_header(transfer, "If-None-Match: *");
	if (request->body)
		add_header(transfer, "Content-Type: application/octet-stream");
}

static int close_on_exec(UNUSED void *context, curl_socket_t fd, UNUSED curlsocktype purpose)
{
	return fcntl(fd, F_SETFD, FD_CLOEXEC) ? CURL_SOCKOPT_ERROR : CURL_SOCKOPT_OK;
}

static void begin(struct transfer *transfer, CURLM *multi, const struct http_request *request,
		  uint8_t *buffer)
{
	CURL *easy = curl_easy_init();
	if (!easy)
		abort();
	*transfer = (struct transfer){.request = request, .easy = easy};
	transfer->buffer = buffer;
	char scope[128];
	snprintf(scope, sizeof scope, "aws:amz:%s:s3", request->region);
	add_headers(transfer);
	curl_easy_setopt(easy, CURLOPT_URL, request->url);
	curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http,https");
	curl_easy_setopt(easy, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
	curl_easy_setopt(easy, CURLOPT_CUSTOMREQUEST, request->method);
	curl_easy_setopt(easy, CURLOPT_HTTPHEADER, transfer->headers);
	curl_easy_setopt(easy, CURLOPT_AWS_SIGV4, scope);
	curl_easy_setopt(easy, CURLOPT_USERNAME, request->credentials->key_id);
	curl_easy_setopt(easy, CURLOPT_PASSWORD, request->credentials->secret);
	curl_easy_setopt(easy, CURLOPT_USERAGENT, "nvtierfs/" NVTIERFS_VERSION);
	curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
	/* Or giving up would wait for a name server. */
	curl_easy_setopt(easy, CURLOPT_QUICK_EXIT, 1L);
	curl_easy_setopt(easy, CURLOPT_SOCKOPTFUNCTION, close_on_exec);
	curl_easy_setopt(easy, CURLOPT_TCP_KEEPALIVE, 1L);
	curl_easy_setopt(easy, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_SECONDS);
	curl_easy_setopt(easy, CURLOPT_BUFFERSIZE,
			 (long)MIN(MAX(request->length, 16 * KIB), BUFFER_BYTES));
	curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, take_body);
	curl_easy_setopt(easy, CURLOPT_WRITEDATA, transfer);
	curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, transfer->failure);
	if (getenv("AWS_CA_BUNDLE"))
		curl_easy_setopt(easy, CURLOPT_CAINFO, getenv("AWS_CA_BUNDLE"));
	if (request->body) {
		curl_easy_setopt(easy, CURLOPT_POSTFIELDS, request->body);
		curl_easy_setopt(easy, CURLOPT_POSTFIELDSIZE_LARGE,
				 (curl_off_t)request->body_bytes);
		/* Waiting costs a round trip, and libcurl 7.88 would sign the header's removal. */
		curl_easy_setopt(easy, CURLOPT_EXPECT_100_TIMEOUT_MS, 0L);
		curl_easy_setopt(easy, CURLOPT_UPLOAD_BUFFERSIZE, (long)BUFFER_BYTES);
	}
	curl_multi_add_handle(multi, easy);
}

static const char *header_of(CURL *easy, const char *name)
{
	struct curl_header *header;
	return curl_easy_header(easy, name, 0, CURLH_HEADER, -1, &header) ? "" : header->value;
}

static void conclude(struct transfer *transfer, CURLcode code)
{
	struct http_response *response = &transfer->response;
	CURL *easy = transfer->easy;
	curl_easy_getinfo(easy, CURLINFO_RESPONSE_CODE, &response->status);
	/* A server may refuse a PUT, and hang up, before it has taken the body. */
	if (code && response->status < 300) {
		response->status = 0;
		response->is_untrusted =
			code == CURLE_PEER_FAILED_VERIFICATION || code == CURLE_SSL_CACERT_BADFILE;
		snprintf(response->failure, sizeof response->failure, "%s",
			 transfer->failure[0] ? transfer->failure : curl_easy_strerror(code));
		return;
	}
	if (sscanf(header_of(easy, "Content-Range"), "bytes %" SCNu64 "-%*u/%" SCNu64,
		   &response->range_start, &response->object_bytes) != 2)
		response->object_bytes = response->status == 200 ? response->received : 0;
	response->date = MAX(curl_getdate(header_of(easy, "Date"), NULL), 0);
	response->retry_after_ns =
		MIN(strtoull(header_of(easy, "Retry-After"), NULL, 10), 60) * SECOND;
	snprintf(response->region, sizeof response->region, "%s",
		 header_of(easy, "x-amz-bucket-region"));
}

static curl_off_t bytes_moved(const struct transfer *transfer)
{
	curl_off_t down = 0;
	curl_off_t up = 0;
	if (transfer->easy) {
		curl_easy_getinfo(transfer->easy, CURLINFO_SIZE_DOWNLOAD_T, &down);
		curl_easy_getinfo(transfer->easy, CURLINFO_SIZE_UPLOAD_T, &up);
	}
	return down + up;
}

/* The first to end, or NULL if they stall. */
static struct transfer *race(CURLM *multi, struct transfer transfers[2])
{
	const struct http_request *request = transfers[0].request;
	uint64_t began = monotonic_ns();
	curl_off_t moved = 0;
	for (uint64_t moved_ns = began;; curl_multi_poll(multi, NULL, 0, POLL_MS, NULL)) {
		int count;
		curl_multi_perform(multi, &count);
		const CURLMsg *ended = curl_multi_info_read(multi, &count);
		if (ended) {
			struct transfer *winner =
				&transfers[ended->easy_handle != transfers[0].easy];
			conclude(winner, ended->data.result);
			return winner;
		}
		uint64_t now = monotonic_ns();
		curl_off_t total = bytes_moved(&transfers[0]) + bytes_moved(&transfers[1]);
		moved_ns = total != moved ? now : moved_ns;
		moved = total;
		if (!*request->limit_ns ||
		    now - moved_ns > MIN(request->stall_ns, *request->limit_ns))
			return NULL;
		if (request->hedge_ns && !transfers[1].easy && now - began > request->hedge_ns)
			begin(&transfers[1], multi, request, must_realloc(NULL, request->length));
	}
}

static CURLM *borrow(struct http *http)
{
	pthread_mutex_lock(&http->lock);
	CURLM *multi = http->spare_count ? http->spares[--http->spare_count] : curl_multi_init();
	pthread_mutex_unlock(&http->lock);
	if (!multi)
		abort();
	return multi;
}

static void give_back(struct http *http, CURLM *multi)
{
	pthread_mutex_lock(&http->lock);
	bool is_kept = http->spare_count < MOST_SPARES;
	if (is_kept)
		http->spares[http->spare_count++] = multi;
	pthread_mutex_unlock(&http->lock);
	if (!is_kept)
		curl_multi_cleanup(multi);
}

void http_perform(struct http *http, const struct http_request *request,
		  struct http_response *response)
{
	struct transfer transfers[2] = {0};
	CURLM *multi = borrow(http);
	begin(&transfers[0], multi, request, request->buffer);
	const struct transfer *winner = race(multi, transfers);
	*response =
		winner ? winner->response : (struct http_response){.failure = "it does not answer"};
	response->was_hedged = transfers[1].easy != NULL;
	if (winner == &transfers[1])
		memcpy(request->buffer, winner->buffer, response->received);
	for (struct transfer *transfer = transfers; transfer < transfers + 2 && transfer->easy;
	     transfer++) {
		curl_multi_remove_handle(multi, transfer->easy);
		curl_easy_cleanup(transfer->easy);
		curl_slist_free_all(transfer->headers);
		if (transfer != winner)
			array_free(&transfer->response.document);
	}
	free(transfers[1].buffer);
	give_back(http, multi);
}
