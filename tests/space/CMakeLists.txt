add_executable(space_churn churn.c churn_files.c)
target_link_libraries(space_churn PRIVATE nvtier_meta)

add_executable(db_full_test db_full_test.c)
target_link_libraries(db_full_test PRIVATE unit_support)
add_test(NAME space.database COMMAND db_full_test)
set_tests_properties(space.database PROPERTIES LABELS space SKIP_RETURN_CODE 77 TIMEOUT 120)

preloaded_library(quota)

# space_test(NAME LABELS SCRIPT [ARGUMENTS...])
function(space_test name labels script)
  add_test(NAME space.${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${ARGN})
  set_tests_properties(space.${name} PROPERTIES LABELS "space;mount;${labels}" SKIP_RETURN_CODE 77
    TIMEOUT 300 ENVIRONMENT NVTIERFS_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
endfunction()

foreach(case mount tiny running truncate promise)
  space_test(disk.${case} "" disk.sh ${case})
endforeach()
foreach(case stranded greedy inodes quota snapshot snapshot_promise)
  space_test(disk.${case} slow disk.sh ${case})
endforeach()
foreach(case hopeless scattered crowd seeks spool where)
  space_test(store.${case} "" store.sh ${case})
endforeach()

space_test(churn.reference slow churn.sh ext4 1 600)
space_test(churn.capacity slow churn.sh capacity 2 600)
space_test(churn.disk "" churn.sh disk 3 600)
space_test(churn.backing slow churn.sh backing 4 600)

foreach(program mariadb postgres etcd lmdb)
  space_test(${program} slow databases.sh ${program} emulated)
endforeach()
