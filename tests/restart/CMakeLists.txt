add_library(restart_trap MODULE trap.c)
target_compile_options(restart_trap PRIVATE -fno-sanitize=all)
target_link_options(restart_trap PRIVATE -fno-sanitize=all)
set_target_properties(restart_trap PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})

add_executable(restart_test once.c ../client/support.c)
target_link_libraries(restart_test PRIVATE PkgConfig::CMOCKA nvtier)

mount_case(once slow once.sh file)
mount_case(supervisor "" supervisor.sh)
mount_case(stuck "" stuck.sh)
mount_case(databases slow databases.sh emulated 5)
mount_case(old_kernel slow old_kernel.sh)
