file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(nvtier_meta STATIC ${sources})
target_link_libraries(nvtier_meta PRIVATE ${ROCKSDB_LIBRARY} PkgConfig::XXHASH
  PUBLIC Threads::Threads)
if(HAVE_XXH3_DISPATCH)
  target_compile_definitions(nvtier_meta PRIVATE HAVE_XXH3_DISPATCH)
endif()
