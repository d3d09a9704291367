#pragma once

#include "meta/util/base.h"

/* Gives the text of each element that has no children. Returns whether the document is whole. */
bool xml_each_leaf(const char *document, size_t length,
		   void (*visit)(void *context, const char *element, const char *text),
		   void *context);
