add_executable(table_edge_test table_edge_test.c)
target_link_libraries(table_edge_test PRIVATE nvtier_meta PkgConfig::CMOCKA)
add_test(NAME repair.table_edge_scan COMMAND table_edge_test)
set_tests_properties(repair.table_edge_scan PROPERTIES LABELS "repair;unit" TIMEOUT 120)

add_executable(stamps stamps.c)
add_executable(forge_label forge_label.c)
target_link_libraries(forge_label PRIVATE nvtier_core)

preloaded_library(unreadable)

# repair_test(NAME LABELS [CASES...]) runs NAME.sh, or a test for each of its cases.
function(repair_test name labels)
  set(tests)
  foreach(case IN LISTS ARGN)
    add_test(NAME repair.${name}.${case} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${name}.sh ${case})
    list(APPEND tests repair.${name}.${case})
  endforeach()
  if(NOT ARGN)
    add_test(NAME repair.${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${name}.sh)
    set(tests repair.${name})
  endif()
  set_tests_properties(${tests} PROPERTIES LABELS "repair;mount;${labels}" SKIP_RETURN_CODE 77
    TIMEOUT 300 ENVIRONMENT NVTIERFS_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
endfunction()

repair_test(database "" lost table wal stale)
repair_test(table_edge slow)
repair_test(sector "" segment log)
repair_test(mapped "" shrunk sparse)
repair_test(setup "" colons tmpfs absent_disk forced_pmem)
repair_test(restore "" unmounted killed by_mistake after_history_was_cut snapshot
  in_place nvm refusals)
repair_test(encrypted "" hidden label)
repair_test(encrypted slow keys tampered restarts)
repair_test(upgrade "" reading writing)
repair_test(backing "" older diverged discard_log adopt unproven base changes
  restore_bad_base restore_bad_changes restore_bad_tail)
repair_test(full_backing "" reserve)
repair_test(warnings "" damaged missing)
repair_test(idle slow)
