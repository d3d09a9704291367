#include "tiers/bucket/spool.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#include "tiers/backing/directory.h"
#include "tiers/bucket/manifest.h"
#include "tiers/io/files.h"
#include "tiers/io/persist.h"

#define DEAD_SUFFIX ".dead"

#define BAD_PAGE_PATIENCE (600 * SECOND)

enum { MOST_BAD_PAGES = 16 };
enum { MOST_DEAD = 256 * 1024 /* in a cut */ };

struct growth {
	uint64_t number; /* 0: all of the kind are sealed */
	uint64_t size;
};

struct spool {
	struct backing backing;
	struct backing *files;
	struct counters uncounted;
	struct sent_segments sent;
	struct growth growing[OBJECT_KINDS];  /* the writer's own */
	_Atomic uint64_t unreadable_since_ns; /* 0 since the last cut was sent */
	pthread_rwlock_t readers;	      /* keeps a segment from going while it is read */

	pthread_mutex_t lock; /* all below; taken first */
	uint64_t ticket;
	struct publication publication;
	struct growth published[OBJECT_KINDS];
	const struct cut *cut;		 /* in the sender's hands */
	ARRAY_OF(struct object) removed; /* of that */
	_Atomic uint64_t cut_since_ns, later_since_ns;
};

static struct spool *spool_of(struct backing *backing)
{
	return (struct spool *)backing;
}

static struct backing *files_of(struct backing *backing)
{
	return spool_of(backing)->files;
}

static void dead_path(const char *spool, uint32_t segment, char path[OBJECT_PATH_BYTES])
{
	snprintf(path, OBJECT_PATH_BYTES, "%s/%010u" DEAD_SUFFIX, spool, segment);
}

bool spool_is_dead(const struct spool *spool, uint32_t segment)
{
	char path[OBJECT_PATH_BYTES];
	dead_path(spool->backing.location, segment, path);
	return access(path, F_OK) == 0;
}

int spool_mark_dead(const char *spool, uint32_t segment)
{
	char path[OBJECT_PATH_BYTES];
	dead_path(spool, segment, path);
	int fd = persist_open(path, O_WRONLY | O_CREAT);
	if (fd >= 0)
		persist_close(fd);
	return MIN(fd, 0);
}

static int unlink_object(struct spool *spool, struct object object)
{
	uint64_t size = 0;
	pthread_rwlock_wrlock(&spool->readers);
	if (object.kind == OBJECT_SEGMENT)
		spool->files->ops->size(spool->files, object, &size);
	int result = spool->files->ops->remove(spool->files, object);
	_Atomic uint64_t *gauge = &spool->backing.counters->bucket_spool_bytes;
	counter_subtract(gauge, result ? 0 : MIN(size, *gauge));
	pthread_rwlock_unlock(&spool->readers);
	return result;
}

void spool_evict(struct spool *spool, uint32_t segment)
{
	unlink_object(spool, segment_object(segment));
}

/* A crash can leave its file too, which must not outlast the mark and be sent again. */
int spool_forget(struct spool *spool, uint32_t segment, struct error *error)
{
	char path[OBJECT_PATH_BYTES];
	dead_path(spool->backing.location, segment, path);
	int result = unlink_object(spool, segment_object(segment));
	if (!result)
		result = spool->files->ops->sync_removals(spool->files);
	if (!result || result == -ENOENT)
		result = persist_unlink(path);
	return result && result != -ENOENT ? error_errno(error, result, "cannot remove %s", path)
					   : 0;
}

static bool is_in_cut(const struct spool *spool, struct object object)
{
	for (size_t i = 0; spool->cut && i < spool->cut->held.count; i++)
		if (object_compare(spool->cut->held.items[i].object, object) == 0)
			return true;
	return false;
}

/* No segment beyond the last publication can be in the bucket. */
static int remove_object(struct backing *backing, struct object object)
{
	struct spool *spool = spool_of(backing);
	pthread_mutex_lock(&spool->lock);
	bool may_be_sent =
		object.kind == OBJECT_SEGMENT && object.number < spool->publication.next_segment;
	int result = may_be_sent ? spool_mark_dead(backing->location, (uint32_t)object.number) : 0;
	if (!result && is_in_cut(spool, object))
		array_add(&spool->removed, object);
	else if (!result)
		result = unlink_object(spool, object);
	pthread_mutex_unlock(&spool->lock);
	return may_be_sent && result == -ENOENT ? 0 : result;
}

static ssize_t read_object(struct backing *backing, struct object object, uint64_t offset,
			   uint8_t *buffer, size_t length)
{
	struct spool *spool = spool_of(backing);
	pthread_rwlock_rdlock(&spool->readers);
	ssize_t got = spool->files->ops->read(spool->files, object, offset, buffer, length);
	pthread_rwlock_unlock(&spool->readers);
	return got == -ENOENT && object.kind == OBJECT_SEGMENT
		       ? spool->sent.read(spool->sent.context, (uint32_t)object.number, offset,
					  buffer, length)
		       : got;
}

static int size_object(struct backing *backing, struct object object, uint64_t *size)
{
	const struct spool *spool = spool_of(backing);
	int result = spool->files->ops->size(spool->files, object, size);
	return result == -ENOENT && object.kind == OBJECT_SEGMENT
		       ? spool->sent.size(spool->sent.context, (uint32_t)object.number, size)
		       : result;
}

static void name_object(struct backing *backing, struct object object, char name[OBJECT_PATH_BYTES])
{
	const struct spool *spool = spool_of(backing);
	object_path(backing->location, object, name);
	if (object.kind == OBJECT_SEGMENT && access(name, F_OK))
		spool->sent.name(spool->sent.context, (uint32_t)object.number, name);
}

struct listing {
	const struct spool *spool;
	void (*visit)(void *context, struct object object);
	void *context;
};

static void visit_unless_removed(void *context, struct object object)
{
	const struct listing *listing = context;
	for (size_t i = 0; i < listing->spool->removed.count; i++)
		if (object_compare(listing->spool->removed.items[i], object) == 0)
			return;
	listing->visit(listing->context, object);
}

static int list_objects(struct backing *backing, void (*visit)(void *context, struct object object),
			void *context)
{
	struct spool *spool = spool_of(backing);
	pthread_mutex_lock(&spool->lock);
	int result = spool->files->ops->list(spool->files, visit_unless_removed,
					     &(struct listing){spool, visit, context});
	pthread_mutex_unlock(&spool->lock);
	return result;
}

static int create_object(struct backing *backing, struct object object)
{
	int result = files_of(backing)->ops->create(files_of(backing), object);
	if (!result)
		spool_of(backing)->growing[object.kind] = (struct growth){.number = object.number};
	return result;
}

static int append_pages(struct backing *backing, enum object_kind kind, const struct iovec *pages,
			uint64_t offset)
{
	struct growth *growth = &spool_of(backing)->growing[kind];
	int result = files_of(backing)->ops->append(files_of(backing), kind, pages, offset);
	if (result)
		return result;
	if (kind == OBJECT_SEGMENT)
		counter_add(&backing->counters->bucket_spool_bytes,
			    offset + pages->iov_len - growth->size);
	growth->size = offset + pages->iov_len;
	return 0;
}

static int sync_object(struct backing *backing, enum object_kind kind)
{
	return files_of(backing)->ops->sync(files_of(backing), kind);
}

static void seal_object(struct backing *backing, enum object_kind kind)
{
	spool_of(backing)->growing[kind] = (struct growth){0};
	files_of(backing)->ops->seal(files_of(backing), kind);
}

static int cut_object(struct backing *backing, struct object object, uint64_t length)
{
	return files_of(backing)->ops->cut(files_of(backing), object, length);
}

static int settle_object(struct backing *backing, struct object object, uint64_t offset)
{
	return files_of(backing)->ops->settle(files_of(backing), object, offset);
}

static int sync_removals(struct backing *backing)
{
	return files_of(backing)->ops->sync_removals(files_of(backing));
}

static bool is_shared(UNUSED struct backing *backing, UNUSED uint32_t number)
{
	return false;
}

static int share_segment(struct backing *backing, uint32_t number, const char *directory)
{
	return files_of(backing)->ops->share(files_of(backing), number, directory);
}

static void leave_to_the_bucket(UNUSED struct backing *backing)
{
}

void spool_destroy(struct spool *spool)
{
	spool->files->ops->destroy(spool->files);
	array_free(&spool->removed);
	free(spool);
}

struct spool *spool_create(const char *path, struct sent_segments sent, struct counters *counters)
{
	static const struct backing_ops ops = {
		.read = read_object,
		.size = size_object,
		.name = name_object,
		.list = list_objects,
		.create = create_object,
		.append = append_pages,
		.sync = sync_object,
		.seal = seal_object,
		.cut = cut_object,
		.settle = settle_object,
		.remove = remove_object,
		.sync_removals = sync_removals,
		.is_shared = is_shared,
		.share = share_segment,
		.destroy = leave_to_the_bucket,
	};
	struct spool *spool = must_calloc(1, sizeof *spool);
	spool->backing = (struct backing){.ops = &ops, .location = path, .counters = counters};
	spool->files = directory_backing_create(path, &spool->uncounted);
	spool->sent = sent;
	spool->readers = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
	pthread_mutex_init(&spool->lock, NULL);
	return spool;
}

struct backing *spool_backing(struct spool *spool)
{
	return &spool->backing;
}

static void count_segment(void *context, struct object object)
{
	struct spool *spool = context;
	uint64_t size;
	if (object.kind == OBJECT_SEGMENT &&
	    spool->files->ops->size(spool->files, object, &size) == 0)
		counter_add(&spool->backing.counters->bucket_spool_bytes, size);
}

uint64_t spool_publish(struct spool *spool, struct publication publication)
{
	pthread_mutex_lock(&spool->lock);
	if (!spool->ticket) {
		counter_set(&spool->backing.counters->bucket_spool_bytes, 0);
		spool->files->ops->list(spool->files, count_segment, spool);
	}
	if (publication.sequence != spool->publication.sequence ||
	    publication.base != spool->publication.base ||
	    memcmp(spool->published, spool->growing, sizeof spool->growing) != 0) {
		spool->ticket++;
		if (!spool->later_since_ns)
			spool->later_since_ns = publication.since_ns;
		/* A step of a base brings no change from the log. */
		if (publication.sequence == spool->publication.sequence)
			publication.since_ns = spool->publication.since_ns;
		spool->publication = publication;
		memcpy(spool->published, spool->growing, sizeof spool->growing);
	}
	uint64_t ticket = spool->ticket;
	pthread_mutex_unlock(&spool->lock);
	return ticket;
}

uint64_t spool_unsent_since_ns(const struct spool *spool)
{
	uint64_t later = spool->later_since_ns; /* first: it moves from here to the other */
	uint64_t earlier = spool->cut_since_ns;
	return earlier ? earlier : later;
}

struct taking {
	struct spool *spool;
	struct cut *cut;
	int result;
};

static bool is_needed(const struct spool *spool, struct object object)
{
	const struct publication *publication = &spool->publication;
	if (object.kind == OBJECT_SEGMENT)
		return object.number < publication->next_segment &&
		       !spool_is_dead(spool, (uint32_t)object.number);
	if (object.kind == OBJECT_CHANGES)
		return object.number > publication->base && object.number <= publication->sequence;
	return object.number == publication->base ||
	       object.number == spool->published[OBJECT_BASE].number;
}

static void hold(void *context, struct object object)
{
	struct taking *taking = context;
	const struct growth *growth = &taking->spool->published[object.kind];
	struct held held = {object, growth->size, growth->number == object.number};
	if (taking->result || !is_needed(taking->spool, object))
		return;
	struct backing *files = taking->spool->files;
	if (!held.is_growing)
		taking->result = files->ops->size(files, object, &held.size);
	held.size = align_up(held.size, PAGE_BYTES);
	array_add(&taking->cut->held, held);
}

static int list_dead(const struct spool *spool, struct cut *cut)
{
	DIR *listing = opendir(spool->backing.location);
	if (!listing)
		return -errno;
	for (const struct dirent *entry;
	     cut->dead.count < MOST_DEAD && (entry = readdir(listing));) {
		char *end;
		uint64_t number = strtoull(entry->d_name, &end, 10);
		if (strcmp(end, DEAD_SUFFIX) == 0 && number < spool->publication.next_segment)
			numbers_add(&cut->dead, number);
	}
	closedir(listing);
	return 0;
}

static int load_label(const struct spool *spool, struct cut *cut)
{
	array_reserve(&cut->label, LONGEST_LABEL_FILE);
	ssize_t length = file_load(spool->backing.location, BACKING_LABEL, cut->label.items,
				   LONGEST_LABEL_FILE);
	cut->label.count = (size_t)MAX(length, 0);
	return (int)MIN(length, 0);
}

static int compare_held(const void *a, const void *b)
{
	return object_compare(((const struct held *)a)->object, ((const struct held *)b)->object);
}

int spool_take(struct spool *spool, struct cut *cut, struct error *error)
{
	struct taking taking = {spool, cut, 0};
	pthread_mutex_lock(&spool->lock);
	*cut = (struct cut){.ticket = spool->ticket, .publication = spool->publication};
	int result = spool->files->ops->list(spool->files, hold, &taking);
	array_sort(&cut->held, compare_held);
	if (!result)
		result = taking.result ? taking.result : list_dead(spool, cut);
	if (!result)
		result = load_label(spool, cut);
	spool->cut = cut;
	if (!spool->cut_since_ns)
		spool->cut_since_ns = spool->later_since_ns;
	spool->later_since_ns = 0;
	pthread_mutex_unlock(&spool->lock);
	return result ? error_errno(error, result, "cannot read %s", spool->backing.location) : 0;
}

void spool_release(struct spool *spool, struct cut *cut, bool is_sent)
{
	pthread_mutex_lock(&spool->lock);
	while (spool->removed.count)
		unlink_object(spool, spool->removed.items[--spool->removed.count]);
	spool->cut = NULL;
	if (is_sent)
		spool->cut_since_ns = spool->unreadable_since_ns = 0;
	pthread_mutex_unlock(&spool->lock);
	array_free(&cut->held);
	array_free(&cut->label);
	numbers_free(&cut->dead);
}

/* A few bad sectors must not keep all the rest from the bucket for ever. */
static bool gives_up_on(struct spool *spool, struct object object, ssize_t unreadable)
{
	uint64_t now = monotonic_ns();
	atomic_compare_exchange_strong(&spool->unreadable_since_ns, &(uint64_t){0}, now);
	bool gives_up = object.kind == OBJECT_SEGMENT && unreadable <= MOST_BAD_PAGES &&
			now > spool->unreadable_since_ns + BAD_PAGE_PATIENCE;
	counter_add(&spool->backing.counters->backing_damaged, gives_up);
	return gives_up;
}

int spool_load(struct spool *spool, struct object object, uint64_t offset, uint8_t *bytes,
	       size_t length, struct error *error)
{
	char path[OBJECT_PATH_BYTES];
	ssize_t unreadable = backing_salvage(spool->files, object, offset, bytes, length);
	if (!unreadable || (unreadable > 0 && gives_up_on(spool, object, unreadable)))
		return 0;
	object_path(spool->backing.location, object, path);
	if (unreadable < 0)
		return error_errno(error, (int)unreadable, "cannot read %s", path);
	return error_set(
		error, -EIO, "part of %s cannot be read; if that lasts, nvtier-ctl scrub %s", path,
		object.kind == OBJECT_SEGMENT ? "names the files to delete" : "writes it again");
}
