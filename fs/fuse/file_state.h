/*
 * What the kernel has of a regular file that has been opened: its handles, and what its page cache
 * may hold that has not been sent. Thread-safe. It lasts as long as the kernel's inode.
 */
#pragma once

#include "fs/handover/handle_table.h"
#include "meta/util/ranges.h"

struct bypass;
struct file_state;

/* Of a held inode; made if need be. */
struct file_state *file_state_get(struct fs *fs, uint64_t ino);
struct file_state *file_state_from(struct attachment *attachment);

struct opening {
	uint64_t handle;
	bool had_pages;	     /* the kernel may serve its reads without asking */
	bool hiding_changed; /* file_may_hide_data changed */
};
/* `place` is the handle's flags and index. */
struct opening file_open(struct file_state *file, uint64_t place);
/* A handle that the last daemon opened. */
void file_reopen(struct file_state *file, const struct handle_entry *entry);
/*
 * `drop_pages`, if given, is called after the last handle, and none is opened until it returns.
 * Returns whether file_may_hide_data changed.
 */
bool file_close(struct file_state *file, const struct handle_entry *entry,
		void (*drop_pages)(void *context), void *context);

/* Strangers are the handles for writing that are not HANDLE_ATTACHED. */
void file_count_strangers(struct file_state *file, int change);
bool file_has_strangers(const struct file_state *file);
bool file_has_dirtiers(const struct file_state *file);
/* The kernel may then owe an error to the next fsync. */
void file_note_failed_writeback(struct file_state *file);
bool file_may_have_failed_writeback(const struct file_state *file);

/* Whether the kernel may have been given attributes since the last call. */
bool file_take_described(struct file_state *file);

/* It has just been created. That holds until file_touch. */
void file_note_untouched(struct file_state *file);
bool file_is_untouched(const struct file_state *file);
/* The kernel is about to cache some of it, or to set its size. Returns file_bypass. */
struct bypass *file_touch(struct file_state *file);
/* NULL until an in-process client attaches it. */
struct bypass *file_bypass(const struct file_state *file);
/* Takes over memory to free, unless it has one already. */
bool file_set_bypass(struct file_state *file, struct bypass *bypass);

/* The kernel is about to cache pages with holes. Returns whether file_may_hide_data changed. */
bool file_note_cached_holes(struct file_state *file, struct range pages);
/* The kernel is about to drop the whole pages in the range, and to keep those at its edges. */
void file_note_punched(struct file_state *file, struct range range);
/* Whether a mapping may have stored into a hole without the daemon having heard. */
bool file_may_hide_data(struct file_state *file);
/* The first such range that ends after `offset`. */
bool file_next_hidden(struct file_state *file, uint64_t offset, struct range *hidden);

void file_note_utimes(struct file_state *file);
/* Whether a page that arrives now may have been dirtied before mtime was last set. */
bool file_may_predate_utimes(struct file_state *file);

/*
 * Whether this handle must now be told that written data was lost. As with ext4's writeback
 * errors, each handle that was open then is told once, and later ones only until someone has been.
 */
bool file_take_loss(struct file_state *file, uint64_t handle);
/*
 * The same for a write at `offset`. The kernel turns the failure of a call's later request into a
 * short count, so one that may be such is refused until the caller cannot have missed it.
 */
bool file_take_loss_at(struct file_state *file, uint64_t handle, uint64_t offset);
/* The last write ended at `end`, and the kernel may have cut its call there. */
void file_note_written(struct file_state *file, uint64_t end, bool may_be_cut);
