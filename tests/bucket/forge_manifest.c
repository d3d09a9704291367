/* Copies a pack, with a manifest that has lost its last part but has a right checksum. */
#include <stdio.h>

#include "tiers/bucket/manifest.h"

int main(void)
{
	static uint8_t bytes[4 * MIB];
	struct manifest manifest;
	size_t length = fread(bytes, 1, sizeof bytes, stdin);
	bool is_pack = manifest_decode(bytes, length, &manifest) == 0 && manifest.parts.count;
	if (is_pack) {
		manifest.parts.count--;
		manifest_encode(&manifest, bytes);
	}
	manifest_free(&manifest);
	return !is_pack || fwrite(bytes, 1, length, stdout) != length;
}
