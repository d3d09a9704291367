file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(nvtier_tiers STATIC ${sources})
target_link_libraries(nvtier_tiers PUBLIC nvtier_meta PRIVATE PkgConfig::PMEM PkgConfig::ZSTD m)
