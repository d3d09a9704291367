add_library(restart_trap MODULE trap.c)
target_compile_options(restart_trap PRIVATE -fno-sanitize=all)
target_link_options(restart_trap PRIVATE -fno-sanitize=all)
set_target_properties(restart_trap PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})

add_executable(restart_test once.c ../client/support.c)
target_link_libraries(restart_test PRIVATE PkgConfig::CMOCKA nvtier)

# restart_case(NAME LABELS SCRIPT [ARGUMENTS...])
function(restart_case name labels script)
  add_test(NAME restart.${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${ARGN})
  set_tests_properties(restart.${name} PROPERTIES LABELS "mount;${labels}" SKIP_RETURN_CODE 77
    TIMEOUT 300 ENVIRONMENT NVTIERFS_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
endfunction()

restart_case(once slow once.sh file)
restart_case(supervisor "" supervisor.sh)
restart_case(stuck "" stuck.sh)
restart_case(databases slow databases.sh emulated 5)
restart_case(old_kernel slow old_kernel.sh)
