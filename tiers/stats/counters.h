/* Every counter, declared once. Each row is a JSON key, a Prometheus metric and its help. */
#pragma once

#include <stdatomic.h>

#include "meta/util/base.h"

/* A TOTAL runs from the daemon's start; a GAUGE is a present value. */
enum counter_kind { COUNTER_TOTAL, COUNTER_GAUGE };

#define COUNTER_TABLE(X) \
	X(log, capacity_bytes, GAUGE, "Size of the log") \
	X(log, used_bytes, GAUGE, "Log space holding operations not yet checkpointed") \
	X(log, records, TOTAL, "Operations appended to the log") \
	X(log, written_bytes, TOTAL, "Bytes appended to the log") \
	X(log, syncs, TOTAL, "Syncs of a file or block log") \
	X(log, hits, TOTAL, "Pages read from pending writes") \
	X(log, damaged, TOTAL, "Reads of pending writes that failed their checksum") \
	X(log, waits, TOTAL, "Operations that waited for log space") \
	X(log, pauses, TOTAL, "Times that writers were slowed because the log was filling") \
	X(log, replayed_records, GAUGE, "Operations recovered from the log at mount") \
	X(dram, capacity_bytes, GAUGE, "Size of the DRAM cache") \
	X(dram, used_bytes, GAUGE, "Data in the DRAM cache") \
	X(dram, hits, TOTAL, "Pages read from the DRAM cache") \
	X(dram, misses, TOTAL, "Pages sought in the DRAM cache and not found") \
	X(dram, written_bytes, TOTAL, "Bytes copied into the DRAM cache") \
	X(pages, capacity_bytes, GAUGE, "Size of the NVM page tier") \
	X(pages, used_bytes, GAUGE, "Data in the page tier") \
	X(pages, pinned_bytes, GAUGE, "Pinned data in the page tier") \
	X(pages, hits, TOTAL, "Pages read from the page tier") \
	X(pages, misses, TOTAL, "Pages sought in the page tier and not found") \
	X(pages, written_bytes, TOTAL, "Bytes written to the page tier") \
	X(pages, damaged, TOTAL, "Page-tier copies that failed their checksum") \
	X(backing, reads, TOTAL, "Reads of backing segments") \
	X(backing, read_bytes, TOTAL, "Bytes read from backing segments") \
	X(backing, written_bytes, TOTAL, "Bytes written to backing segments") \
	X(backing, stored_bytes, GAUGE, "Space taken by segments and inline data") \
	X(backing, live_bytes, GAUGE, "The part of the stored bytes that files still use") \
	X(backing, logical_bytes, GAUGE, "Checkpointed file data before compression") \
	X(backing, available_bytes, GAUGE, "Space left for new data") \
	X(backing, promised_bytes, GAUGE, "Space set aside by fallocate and not yet written") \
	X(backing, held_bytes, GAUGE, \
	  "Disk space that the store's reserve files keep from others") \
	X(backing, snapshot_bytes, GAUGE, \
	  "Dead space in segments that snapshots share or are copying") \
	X(backing, moved_bytes, TOTAL, "Bytes that cleaning has written again") \
	X(backing, cleaned_bytes, TOTAL, "Bytes of segments deleted by cleaning") \
	X(backing, dictionaries, GAUGE, "Compression dictionaries in the store") \
	X(backing, damaged, TOTAL, "Reads of frames or pending writes that failed their checksum") \
	X(backing, damaged_segments, GAUGE, "Segments known to hold damaged data") \
	X(backing, missing_segments, GAUGE, "Segments that files need and the backing lacks") \
	X(backing, lost_bytes, GAUGE, "File data known to be lost, which reads as EIO") \
	X(backing, set_aside, GAUGE, "Files in the backing that are unused but not provably dead") \
	X(backing, metadata_bytes, GAUGE, "Space taken by the backing's copy of the metadata") \
	X(backing, metadata_written_bytes, TOTAL, "Bytes written to that copy") \
	X(backing, metadata_damaged, GAUGE, "1 while that copy is damaged or incomplete") \
	X(bucket, spool_bytes, GAUGE, "Segments that wait on the local disk for the bucket") \
	X(bucket, spool_full, GAUGE, "1 while checkpoints wait for room in the spool") \
	X(bucket, failing, GAUGE, "1 while the bucket does not answer, or cannot be written") \
	X(bucket, fenced, GAUGE, "1 once another store has taken the bucket over") \
	X(bucket, puts, TOTAL, "PUT requests") \
	X(bucket, gets, TOTAL, "GET requests") \
	X(bucket, lists, TOTAL, "Requests for a page of a listing") \
	X(bucket, deletes, TOTAL, "DELETE requests") \
	X(bucket, retries, TOTAL, "Requests that were made again after a failure") \
	X(bucket, hedges, TOTAL, "Slow reads that were raced by a second request") \
	X(bucket, sent_bytes, TOTAL, "Bytes put into the bucket") \
	X(bucket, received_bytes, TOTAL, "Bytes read from the bucket") \
	X(meta, damaged, GAUGE, "1 while the metadata database is damaged") \
	X(meta, rebuilds, TOTAL, "Times the metadata database was rebuilt from the backing") \
	X(meta, inodes, GAUGE, "Checkpointed files, directories and other inodes") \
	X(meta, held_inodes, GAUGE, "Inodes in memory because the kernel holds them") \
	X(meta, stored_bytes, GAUGE, "Space taken by the metadata database") \
	X(meta, reads, TOTAL, "Lookups and scans in the metadata database for operations") \
	X(checkpoint, completed, TOTAL, "Checkpoints completed") \
	X(checkpoint, failed, TOTAL, "Checkpoints that failed and were tried again") \
	X(fuse, requests, TOTAL, "Requests received from the kernel") \
	X(client, mailboxes, GAUGE, "Mailboxes that in-process clients have open") \
	X(client, writes, TOTAL, "Writes that came through shared memory") \
	X(client, reads, TOTAL, "Reads that came through shared memory") \
	X(client, syncs, TOTAL, "Syncs that came through shared memory") \
	X(client, fallbacks, TOTAL, "Calls of in-process clients that went through the kernel") \
	X(client, fallbacks_cached, TOTAL, "Fallbacks because the kernel may cache the file") \
	X(client, fallbacks_shared, TOTAL, \
	  "Fallbacks because the file would grow while the kernel may change its size") \
	X(client, fallbacks_unusual, TOTAL, \
	  "Fallbacks for a large call, its flags, a privileged file, or one that may fall short") \
	X(client, fallbacks_busy, TOTAL, "Fallbacks for want of a mailbox, or in a signal handler")

#define COUNTER_FIELD(group, name, kind, help) _Atomic uint64_t group##_##name;
struct counters {
	COUNTER_TABLE(COUNTER_FIELD)
};
#undef COUNTER_FIELD

static inline void counter_add(_Atomic uint64_t *counter, uint64_t amount)
{
	atomic_fetch_add_explicit(counter, amount, memory_order_relaxed);
}

static inline void counter_subtract(_Atomic uint64_t *counter, uint64_t amount)
{
	atomic_fetch_sub_explicit(counter, amount, memory_order_relaxed);
}

static inline void counter_set(_Atomic uint64_t *counter, uint64_t value)
{
	atomic_store_explicit(counter, value, memory_order_relaxed);
}
