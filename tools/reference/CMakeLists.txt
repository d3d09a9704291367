add_executable(fill_reference main.c markup.c parts.c)
target_link_libraries(fill_reference PRIVATE nvtier_verbs)

file(GLOB pages CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/docs/*.md)
add_custom_target(docs COMMAND fill_reference ${pages} VERBATIM
  COMMENT "Rewriting the options and verbs in docs/")
