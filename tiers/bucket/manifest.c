#include "tiers/bucket/manifest.h"

#include <errno.h>

#include "tiers/io/envelope.h"

static const struct envelope_kind KIND = {"nvtMANIF", 1};
enum { FIXED_BYTES = 6 * 8 + 5 * 4, EPOCH_BYTES = 12, PART_BYTES = 49, CHECKSUM_BYTES = 8 };

size_t manifest_length_from(const uint8_t head[MANIFEST_HEAD_BYTES])
{
	return ENVELOPE_BYTES + load_le(head + MANIFEST_HEAD_BYTES - 4, 4);
}

size_t manifest_length(const struct manifest *manifest)
{
	return ENVELOPE_BYTES + FIXED_BYTES + manifest->label.count +
	       manifest->epochs.count * EPOCH_BYTES + manifest->parts.count * PART_BYTES +
	       manifest->dead.count * sizeof(uint32_t) + PROOF_BYTES;
}

static void put_part(struct writer *out, const struct part *part)
{
	put_u8(out, part->object.kind);
	put_u64(out, part->object.number);
	put_u64(out, part->offset);
	put_u32(out, part->length);
	put_u64(out, part->checksum);
	put_u64(out, part->holder.pack);
	put_u64(out, part->holder.blob);
	put_u32(out, part->position);
}

void manifest_encode(const struct manifest *manifest, uint8_t *bytes)
{
	struct writer out = envelope_begin(bytes, manifest_length(manifest), &KIND);
	put_u64(&out, manifest->store_id);
	put_u64(&out, manifest->number);
	put_u64(&out, manifest->id);
	put_u64(&out, manifest->sequence);
	put_u64(&out, manifest->base);
	put_u64(&out, manifest->as_of_ns);
	put_u32(&out, manifest->sealed_end);
	put_u32(&out, manifest->label.count);
	put_bytes(&out, manifest->label.items, manifest->label.count);
	put_u32(&out, manifest->epochs.count);
	for (size_t i = 0; i < manifest->epochs.count; i++) {
		put_u64(&out, manifest->epochs.items[i].pack);
		put_u32(&out, manifest->epochs.items[i].first_segment);
	}
	put_u32(&out, manifest->parts.count);
	for (size_t i = 0; i < manifest->parts.count; i++)
		put_part(&out, &manifest->parts.items[i]);
	put_u32(&out, manifest->dead.count);
	for (size_t i = 0; i < manifest->dead.count; i++)
		put_u32(&out, manifest->dead.items[i]);
	put_bytes(&out, manifest->proof, PROOF_BYTES);
	envelope_end(&out);
}

int object_compare(struct object a, struct object b)
{
	if (a.kind != b.kind)
		return a.kind < b.kind ? -1 : 1;
	return (a.number > b.number) - (a.number < b.number);
}

static bool follows(const struct part *before, const struct part *part)
{
	int order = before ? object_compare(before->object, part->object) : -1;
	return order < 0 ? part->offset == 0
			 : order == 0 && part->offset == before->offset + before->length;
}

static void take_part(struct reader *in, struct manifest *manifest)
{
	uint8_t kind = take_u8(in);
	struct part part = {.object.kind = (enum object_kind)(kind % OBJECT_KINDS)};
	part.object.number = take_u64(in);
	part.offset = take_u64(in);
	part.length = take_u32(in);
	part.checksum = take_u64(in);
	part.holder.pack = take_u64(in);
	part.holder.blob = take_u64(in);
	part.position = take_u32(in);
	size_t count = manifest->parts.count;
	in->overrun |= kind >= OBJECT_KINDS || !part.length || part.length > GIB ||
		       !follows(count ? &manifest->parts.items[count - 1] : NULL, &part);
	array_add(&manifest->parts, part);
}

int manifest_decode(const uint8_t *bytes, size_t length, struct manifest *manifest)
{
	struct reader in;
	*manifest = (struct manifest){0};
	int result = envelope_open(bytes, length, &KIND, &in);
	if (result)
		return result;
	manifest->store_id = take_u64(&in);
	manifest->number = take_u64(&in);
	manifest->id = take_u64(&in);
	manifest->sequence = take_u64(&in);
	manifest->base = take_u64(&in);
	manifest->as_of_ns = take_u64(&in);
	manifest->sealed_end = take_u32(&in);
	for (uint32_t count = take_u32(&in); count-- && !in.overrun;)
		array_add(&manifest->label, take_u8(&in));
	for (uint32_t count = take_u32(&in); count-- && !in.overrun;) {
		uint64_t pack = take_u64(&in);
		array_add(&manifest->epochs, (struct epoch){pack, take_u32(&in)});
	}
	for (uint32_t count = take_u32(&in); count-- && !in.overrun;)
		take_part(&in, manifest);
	for (uint32_t count = take_u32(&in); count-- && !in.overrun;)
		numbers_add(&manifest->dead, take_u32(&in));
	const uint8_t *proof = take_bytes(&in, PROOF_BYTES);
	if (proof)
		memcpy(manifest->proof, proof, PROOF_BYTES);
	return reader_finished(&in) && manifest->epochs.count ? 0 : -EUCLEAN;
}

struct manifest manifest_copy(const struct manifest *manifest)
{
	struct manifest copy = *manifest;
	array_own(&copy.label);
	array_own(&copy.epochs);
	array_own(&copy.parts);
	array_own(&copy.dead);
	return copy;
}

void manifest_free(struct manifest *manifest)
{
	array_free(&manifest->label);
	array_free(&manifest->epochs);
	array_free(&manifest->parts);
	numbers_free(&manifest->dead);
}

static uint8_t *encode_proven(const struct manifest *manifest, size_t *length)
{
	uint8_t *bytes = must_realloc(NULL, manifest_length(manifest));
	manifest_encode(manifest, bytes);
	*length = manifest_length(manifest) - PROOF_BYTES - CHECKSUM_BYTES;
	return bytes;
}

void manifest_prove(struct manifest *manifest, const struct cipher *cipher)
{
	if (!cipher)
		return;
	size_t length;
	uint8_t *bytes = encode_proven(manifest, &length);
	cipher_prove(cipher, bytes, length, manifest->proof);
	free(bytes);
}

bool manifest_is_authentic(const struct manifest *manifest, const struct cipher *cipher)
{
	if (!cipher)
		return true;
	size_t length;
	uint8_t *bytes = encode_proven(manifest, &length);
	bool is_authentic = cipher_verify(cipher, bytes, length, manifest->proof);
	free(bytes);
	return is_authentic;
}

uint64_t epochs_find(const struct epochs *epochs, uint32_t segment)
{
	size_t index = epochs->count - 1;
	while (index && epochs->items[index].first_segment > segment)
		index--;
	return epochs->items[index].pack;
}

static int compare_holders(const void *first, const void *second)
{
	const struct holder *a = first, *b = second;
	if (a->pack != b->pack)
		return a->pack < b->pack ? -1 : 1;
	return (a->blob > b->blob) - (a->blob < b->blob);
}

void holders_sort(struct holders *holders)
{
	array_sort(holders, compare_holders);
}

struct holders manifest_holders(const struct manifest *manifest)
{
	struct holders holders = {0};
	if (manifest->number)
		array_add(&holders, (struct holder){.pack = manifest->number});
	for (size_t i = 0; i < manifest->epochs.count; i++)
		array_add(&holders, (struct holder){.pack = manifest->epochs.items[i].pack});
	for (size_t i = 0; i < manifest->parts.count; i++)
		array_add(&holders, manifest->parts.items[i].holder);
	holders_sort(&holders);
	size_t count = 0;
	for (size_t i = 0; i < holders.count; i++)
		if (!count || compare_holders(&holders.items[count - 1], &holders.items[i]) != 0)
			holders.items[count++] = holders.items[i];
	holders.count = count;
	return holders;
}

bool holders_contain(const struct holders *sorted, struct holder holder)
{
	return sorted->count &&
	       bsearch(&holder, sorted->items, sorted->count, sizeof holder, compare_holders);
}
