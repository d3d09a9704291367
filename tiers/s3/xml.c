#include "tiers/s3/xml.h"

#include <expat.h>
#include <string.h>

#include "meta/util/array.h"

struct parsing {
	void (*visit)(void *context, const char *element, const char *text);
	void *context;
	bool is_leaf;
	ARRAY_OF(char) text;
};

static void begin_element(void *context, UNUSED const char *name, UNUSED const char **attributes)
{
	struct parsing *parsing = context;
	parsing->is_leaf = true;
	parsing->text.count = 0;
}

static void take_text(void *context, const char *text, int length)
{
	struct parsing *parsing = context;
	for (int i = 0; i < length; i++)
		array_add(&parsing->text, text[i]);
}

static void end_element(void *context, const char *name)
{
	struct parsing *parsing = context;
	const char *colon = strrchr(name, ':');
	array_add(&parsing->text, 0);
	if (parsing->is_leaf)
		parsing->visit(parsing->context, colon ? colon + 1 : name, parsing->text.items);
	parsing->is_leaf = false;
}

bool xml_each_leaf(const char *document, size_t length,
		   void (*visit)(void *context, const char *element, const char *text),
		   void *context)
{
	struct parsing parsing = {.visit = visit, .context = context};
	XML_Parser parser = length && length < INT32_MAX ? XML_ParserCreate(NULL) : NULL;
	if (!parser)
		return false;
	XML_SetUserData(parser, &parsing);
	XML_SetElementHandler(parser, begin_element, end_element);
	XML_SetCharacterDataHandler(parser, take_text);
	bool is_whole = XML_Parse(parser, document, (int)length, true) == XML_STATUS_OK;
	XML_ParserFree(parser);
	array_free(&parsing.text);
	return is_whole;
}
