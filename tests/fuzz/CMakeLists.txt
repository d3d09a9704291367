# Every build compiles the targets, so that they are linted and cannot rot. tests/fuzz/run links them.
file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(fuzz_targets OBJECT ${sources})

if(NVTIERFS_SANITIZE MATCHES "fuzzer-no-link")
  add_executable(fuzz $<TARGET_OBJECTS:fuzz_targets>)
  target_link_libraries(fuzz PRIVATE nvtier_core)
  target_link_options(fuzz PRIVATE -fsanitize=fuzzer LINKER:--wrap=checksum)
endif()
