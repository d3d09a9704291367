pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
option(NVTIERFS_LONG_TESTS "Add more seeds, and the tests of a bucket that mostly wait" OFF)

# mount_case(NAME LABELS SCRIPT [ARGUMENTS...]): a script of the calling folder, as FOLDER.NAME.
function(mount_case name labels script)
  get_filename_component(suite ${CMAKE_CURRENT_SOURCE_DIR} NAME)
  add_test(NAME ${suite}.${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${ARGN})
  set_tests_properties(${suite}.${name} PROPERTIES LABELS "mount;${labels}" SKIP_RETURN_CODE 77
    TIMEOUT 300 ENVIRONMENT NVTIERFS_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
endfunction()

# The same, for one that needs the S3 server.
set(s3_server ${CMAKE_CURRENT_BINARY_DIR}/s3-server)
function(bucket_case name labels)
  get_filename_component(suite ${CMAKE_CURRENT_SOURCE_DIR} NAME)
  mount_case(${name} "bucket;${labels}" ${ARGN})
  set_property(TEST ${suite}.${name} APPEND PROPERTY ENVIRONMENT NVTIERFS_S3=${s3_server})
  set_tests_properties(${suite}.${name} PROPERTIES FIXTURES_REQUIRED s3)
endfunction()

# preloaded_library(NAME): NAME.c, as bin/NAME.so. It is also loaded into programs with no sanitizer.
function(preloaded_library name)
  add_library(${name} MODULE ${name}.c)
  target_compile_options(${name} PRIVATE -fno-sanitize=all)
  target_link_options(${name} PRIVATE -fno-sanitize=all)
  set_target_properties(${name} PROPERTIES PREFIX ""
    LIBRARY_OUTPUT_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
endfunction()

file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(suite IN LISTS suites)
  get_filename_component(folder ${suite} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
