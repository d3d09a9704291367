/* Shows and steers which tiers hold a file's data. */
#include <stdlib.h>

#include "fs/admin.h"
#include "fs/edit.h"
#include "fs/tree.h"
#include "tiers/store/read.h"
#include "tiers/store/spans.h"

#define WINDOW_BYTES MIB /* taken under one lock and one view */

struct steer {
	struct fs *fs;
	enum steering steering; /* of the pass in hand */
	const struct progress *progress;
	uint64_t done, total;
	struct placement *placement;
	uint8_t *buffer;
};

static void count_frame(struct steer *steer, const struct span *span)
{
	struct placement *placement = steer->placement;
	struct cache_residence residence = cache_locate(steer->fs->store->cache, span->frame);
	uint32_t end = span->skip + (uint32_t)(span->end - span->start);
	for (uint32_t at = span->skip, next; at < end; at = next) {
		unsigned page = 1U << at / PAGE_BYTES;
		next = MIN(end, at - at % PAGE_BYTES + PAGE_BYTES);
		*(residence.dram & page	 ? &placement->dram
		  : residence.nvm & page ? &placement->pages
					 : &placement->backing) += next - at;
		placement->pinned += residence.pinned & page ? next - at : 0;
	}
}

static int count_span(void *context, const struct span *span)
{
	struct steer *steer = context;
	uint64_t length = span->kind == SPAN_HOLE ? 0 : span->end - span->start;
	steer->placement->bytes += length;
	if (span->kind == SPAN_FRAME)
		count_frame(steer, span);
	else if (span->kind == SPAN_PENDING)
		steer->placement->log += length;
	else if (span->kind == SPAN_INLINE)
		steer->placement->inlined += length;
	else
		steer->placement->backing += length;
	return 0;
}

static int release_span(void *context, const struct span *span)
{
	const struct steer *steer = context;
	struct cache *cache = steer->fs->store->cache;
	if (span->kind == SPAN_FRAME && steer->steering == STEER_UNPIN)
		cache_unpin(cache, span->frame);
	else if (span->kind == SPAN_FRAME)
		cache_drop(cache, span->frame, page_mask(0, span->frame->raw_length));
	return 0;
}

static int steer_window(struct steer *steer, const struct view *view, uint64_t ino, uint64_t start,
			uint64_t end)
{
	if (steer->steering == STEER_WHERE)
		return view_spans(view, ino, start, end, count_span, steer);
	if (steer->steering == STEER_UNPIN || steer->steering == STEER_EVICT)
		return view_spans(view, ino, start, end, release_span, steer);
	struct reply reply = {.buffer = steer->buffer};
	unsigned flags = CACHE_PEEK | CACHE_WARM | (steer->steering == STEER_PIN ? CACHE_PIN : 0);
	return view_read(view, ino, start, end - start, flags, &reply);
}

static int pass_over(struct steer *steer, uint64_t ino, enum steering steering)
{
	steer->steering = steering;
	int result = 0;
	for (uint64_t at = 0, size = 1; !result && at < size;) {
		struct node *node;
		result = node_lock(steer->fs, ino, LOCK_SHARED, &node);
		if (result)
			break;
		size = node->inode.size;
		struct view *view = view_acquire(steer->fs->store);
		if (at < size && node->inode.flags & INODE_SPARSE)
			result = view_seek(view, ino, at, size, true, &at);
		uint64_t end = MIN(size, align_down(at, WINDOW_BYTES) + WINDOW_BYTES);
		if (!result && at < end)
			result = steer_window(steer, view, ino, at, end);
		view_release(view);
		node_unlock(steer->fs, node);
		steer->done += end - MIN(at, end);
		at = end;
		if (!result)
			result = progress_step(steer->progress, steer->done, steer->total);
	}
	return result;
}

/* The flag makes later writes to the file pinned too. */
static int mark_pinned(struct fs *fs, uint64_t ino, bool pinned)
{
	struct node *node;
	int result = node_lock(fs, ino, LOCK_EXCLUSIVE, &node);
	if (result)
		return result;
	if (pinned != (bool)(node->inode.flags & INODE_PINNED) && !fs->store->options.read_only) {
		struct edit edit;
		edit_begin(&edit, fs, EDIT_FREES);
		edit_inode(&edit, node)->flags ^= INODE_PINNED;
		result = edit_end(&edit, 0);
	}
	node_unlock(fs, node);
	return result;
}

struct job {
	struct steer steer;
	enum steering steering;
};

static int steer_file(struct job *job, uint64_t ino)
{
	struct steer *steer = &job->steer;
	int result = pass_over(steer, ino, job->steering);
	if (result && job->steering == STEER_PIN) {
		struct steer undo = {.fs = steer->fs};
		if (mark_pinned(steer->fs, ino, false) == 0)
			pass_over(&undo, ino, STEER_UNPIN);
	}
	if (!result && job->steering != STEER_WHERE && job->steering != STEER_WARM)
		result = mark_pinned(steer->fs, ino, job->steering == STEER_PIN);
	steer->placement->files += !result && job->steering == STEER_WHERE;
	return result;
}

static int steer_entry(void *context, const struct entry *entry, UNUSED const char *path)
{
	int result = S_ISREG(entry->type) ? steer_file(context, entry->ino) : 0;
	return result == -ESTALE ? 0 : result;
}

static int steer_all(struct job *job, const struct stat *top)
{
	if (S_ISDIR(top->st_mode))
		return tree_walk(job->steer.fs, top->st_ino, steer_entry, job);
	return S_ISREG(top->st_mode) ? steer_file(job, top->st_ino) : 0;
}

static int count_all(struct job *job, const struct stat *top)
{
	struct job counting = {.steer = {.fs = job->steer.fs, .placement = job->steer.placement},
			       .steering = STEER_WHERE};
	if (job->steering == STEER_WHERE)
		counting.steer.progress = job->steer.progress;
	*counting.steer.placement = (struct placement){0};
	int result = steer_all(&counting, top);
	job->steer.total = counting.steer.done;
	return result;
}

int fs_steer(struct fs *fs, uint64_t ino, enum steering steering, const struct progress *progress,
	     struct placement *placement, struct error *error)
{
	struct job job = {.steer = {.fs = fs, .progress = progress, .placement = placement},
			  .steering = steering};
	/* Only what has left the log can be placed. */
	int result = steering == STEER_WHERE ? 0 : fs_checkpoint(fs, error);
	if (result)
		return result;
	struct attributes top;
	result = fs_getattr(fs, ino, &top);
	if (!result)
		result = count_all(&job, &top.stat);
	if (!result && steering != STEER_WHERE) {
		job.steer.buffer = must_realloc(NULL, WINDOW_BYTES);
		result = steer_all(&job, &top.stat);
		free(job.steer.buffer);
		cache_checkpoint(fs->store->cache);
		if (!result)
			result = count_all(&job, &top.stat);
	}
	if (result == -ENOSPC && steering == STEER_PIN)
		return error_set(error, result,
				 "no more can be pinned; unpin something, or raise nvm_size");
	return result ? error_errno(error, result, "cannot go through the data") : 0;
}
